"""The model interface. `families` holds the models, `registry` lists them and `shared` is what several use."""
