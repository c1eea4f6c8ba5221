"""The natural-conjugate Bayesian VAR, for large systems and for direct and adjusted iterated forecasts."""
