"""What the pool is made of. A recipe never changes once released: a better one gets the next number."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from macrofan.concerns import listed
from macrofan.data.panel import Panel
from macrofan.models.base import ModelSpec
from macrofan.models.families.conjugate.spec import ConjugateVar
from macrofan.models.families.minnesota_var import MinnesotaVar
from macrofan.models.families.recommended.views import View

# Beyond this many variables a volatility for each takes minutes, and they share one.
MOST_OWN_VOLATILITIES = 10
_MOST_LAG_COEFFICIENTS = 250
# As estimated, the 68% bands held 71 to 78% of US, UK and German outturns. See docs/skill.md.
SHOCK_SHARE = 0.9


@dataclass(frozen=True)
class Member:
    name: str
    spec: ModelSpec
    view: View
    description: str
    # What its future shocks are multiplied by.
    shock_share: float = SHOCK_SHARE


def first_recipe(panel: Panel, draws: int) -> list[Member]:
    """In one VAR rates return to their averages, and in the other they do not. See docs/skill.md for the evidence."""
    growth, changes = View.growth(panel), View.changes(panel)
    members = [_member("VAR that returns to its averages", growth, panel, draws)]
    if changes != growth:
        members.append(_member("VAR in changes", changes, panel, draws))
    return members


def _member(name: str, view: View, panel: Panel, draws: int) -> Member:
    lags = _lags(panel)
    settings = {"volatility": "stochastic", "draws": draws, "lags": lags, "own_lag_mean": _persistence(view.of(panel))}
    differenced = [each for each, order in zip(panel.names, view.orders, strict=True) if order > 0]
    differenced += view.exogenous
    said = f"{lags} lag{'s' * (lags > 1)}" + (f"; {listed(differenced)} in changes" if differenced else "")
    if len(panel.names) > MOST_OWN_VOLATILITIES:
        return Member(name, ConjugateVar.model_validate(settings), view, f"Conjugate prior, one volatility; {said}")
    # The volatility's law mixes worst in short samples and in monthly ones. With few draws, speed matters more.
    thin = 1 if draws < 1000 else 2 if 160 <= len(panel) <= 400 else 3
    sampler = {"chains": 2, "burn_in": min(300, draws // 2), "thin": thin}
    spec = MinnesotaVar.model_validate(settings | sampler)
    return Member(name, spec, view, f"Minnesota prior, a volatility for each variable; {said}")


def _lags(panel: Panel) -> int:
    """Two years', four quarters' or six months', if the sample and the size allow."""
    most = min(len(panel.usable_rows(1)) // 8, _MOST_LAG_COEFFICIENTS // len(panel.names))
    return max(min({1: 2, 4: 4, 12: 6}[panel.per_year], most), 1)


def _persistence(panel: Panel) -> dict[str, float]:
    """Each variable's first autocorrelation, so that nothing hangs on whether a growth rate is labelled as one."""
    rows = panel.usable_rows(1)
    centred = panel.values - panel.values[rows].mean(axis=0)
    squares = (centred[rows - 1] ** 2).sum(axis=0)
    # What stands still is refused by the member's check.
    slopes = (centred[rows] * centred[rows - 1]).sum(axis=0) / np.where(squares > 0, squares, 1.0)
    return dict(zip(panel.names, np.clip(slopes, 0, 1).tolist(), strict=True))


RECIPES: dict[int, Callable[[Panel, int], list[Member]]] = {1: first_recipe}
LATEST = max(RECIPES)
