"""The regressions and multi-step forecasts that the least-squares and the conjugate VAR share."""
