"""The least-squares VAR, and the regressions and multi-step forecasts it shares with the conjugate VAR."""
