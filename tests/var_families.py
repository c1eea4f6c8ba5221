"""Quick settings for every family of VAR that has responses."""

QUICK = {"lags": 1, "draws": 300, "burn_in": 100}
STOCHASTIC = {"volatility": "stochastic"}
VAR_FAMILIES = {
    "var": {"kind": "var", "lags": 2, "draws": 400},
    "conjugate": {"kind": "conjugate_var", "lags": 2, "draws": 400},
    "conjugate_sv": {"kind": "conjugate_var", "lags": 1, "draws": 400, **STOCHASTIC},
    "minnesota": {"kind": "minnesota_var", **QUICK},
    "minnesota_sv": {"kind": "minnesota_var", **QUICK, **STOCHASTIC},
    "steady_state": {"kind": "steady_state_var", **QUICK, "drift": 0},
    "drifting_steady_state": {"kind": "steady_state_var", **QUICK, "drift": 0.2},
    "steady_state_sv": {"kind": "steady_state_var", **QUICK, "drift": 0.2, **STOCHASTIC},
    "tvp": {"kind": "tvp_var", **QUICK, "covariance": "full"},
    "tvp_sv": {"kind": "tvp_var", **QUICK, "covariance": "full", "thin": 1, **STOCHASTIC},
    "tvp_ml": {"kind": "tvp_var_ml", "future_drift": False, "lags": 1, "draws": 400},
}
