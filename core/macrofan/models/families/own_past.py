"""One variable with stochastic volatility: what the autoregression and the naive benchmarks become with it."""

from typing import ClassVar

from macrofan.arrays import Integers
from macrofan.data.panel import Panel
from macrofan.kernels.var_gibbs import VarPrior
from macrofan.models.families.minnesota_var import MinnesotaVar

FLAT, FIXED = 100.0, 1e-6


class OwnPast(MinnesotaVar):
    """A Minnesota VAR whose prior either says nothing or fixes the coefficients."""

    if_explosive: ClassVar[str] = "Difference trending series, or use a model with a prior."
    has_burn_in: ClassVar[bool] = False

    constant: bool = True

    @classmethod
    def estimated(cls, lags: int, draws: int) -> "OwnPast":
        # The autoregression allows more lags than the VAR's settings do.
        return cls(volatility="stochastic", tightness=FLAT, draws=draws).model_copy(update={"lags": lags})

    @classmethod
    def fixed(cls, persistence: float, draws: int, *, constant: bool) -> "OwnPast":
        # Just short of 1, so that no draw counts as explosive.
        fields = {"tightness": FIXED, "own_lag_mean": min(persistence, 1 - 10 * FIXED), "constant": constant}
        return cls.estimated(1, draws).model_copy(update=fields)

    def prior(self, panel: Panel, rows: Integers) -> VarPrior:
        prior = super().prior(panel, rows)
        if not self.constant:
            prior.precision[:, self.lags] /= FIXED**2
        return prior
