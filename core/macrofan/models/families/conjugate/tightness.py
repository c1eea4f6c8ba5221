"""Three ways to let the data choose the overall tightness, lambda."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from macrofan.data.panel import FactorGroup, Panel
from macrofan.errors import InputError
from macrofan.models.families.conjugate.window import Window
from macrofan.models.families.var import regress
from macrofan.models.shared.factors.extraction import extract_factors
from macrofan.models.shared.regression.system import System
from macrofan.settings import ADVANCED, Settings, refers_to, when_empty

Tightness = Annotated[float, Field(ge=1e-8, le=1e8)]

LOWEST, HIGHEST = 1e-4, 5.0
# Carriero, Kapetanios and Marcellino (2009) list values of lambda squared.
PAST_ERRORS_GRID = [math.sqrt(1e-4 * value) for value in (0.01, 0.1, 0.5, 1, 1.5, 2, 2.5, 5)]
# The gamma density with mode 0.2 and standard deviation 0.4, of Giannone, Lenza and Primiceri (2015).
_HYPER_SCALE = (math.sqrt(0.2**2 + 4 * 0.4**2) - 0.2) / 2
_HYPER_SHAPE = 1 + 0.2 / _HYPER_SCALE


class TightnessRule(Settings):
    model_config = ConfigDict(title="Chosen from the data")

    method: Literal["marginal_likelihood", "match_fit", "past_errors"] = "marginal_likelihood"
    """Take the most probable value, match a small VAR's in-sample fit, or take what last forecast the targets best."""
    baseline: list[str] | None = Field(
        None, min_length=1, json_schema_extra=refers_to("variable") | when_empty("Targets")
    )
    """For matching the fit: the variables of the small least-squares VAR. Leave empty for the targets."""
    grid: list[Tightness] | None = Field(None, min_length=2, max_length=200, json_schema_extra=ADVANCED)
    """For past errors: the values to choose among. Leave empty for eight, from 0.001 to 0.022."""

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        for key, method in (("baseline", "match_fit"), ("grid", "past_errors")):
            if self.changed(key) and self.method != method:
                raise InputError(f'Only `method = "{method}"` has a {key}. Change the method, or remove this.', (key,))
        return self


@dataclass(frozen=True, kw_only=True)
class Choice:
    value: float
    criterion: Callable[[float], float]
    # The criterion's axis label, and a sentence on how to read it.
    label: str
    reading: str
    lowest: float = LOWEST
    highest: float = HIGHEST
    # The only values there were to choose from, if so.
    grid: list[float] | None = None
    # The level of the criterion that was aimed at, if any.
    aim: float | None = None


def log_hyperprior(tightness: float) -> float:
    ratio = tightness / _HYPER_SCALE
    return (_HYPER_SHAPE - 1) * math.log(ratio) - ratio - math.lgamma(_HYPER_SHAPE) - math.log(_HYPER_SCALE)


def fixed_choice(window: Window, steps: int, value: float) -> Choice:
    return Choice(
        value=value,
        criterion=lambda tightness: window.ridge(steps).profile_log_marginal(tightness, len(window.panel.names)),
        label="Log marginal likelihood, at the best error scale",
        reading="The study fixes the tightness. Higher on the curve is better supported by the data.",
        lowest=min(LOWEST, value / 2),
        highest=max(HIGHEST, value * 2),
    )


def most_probable(window: Window, steps: int) -> Choice:
    """The posterior mode: a coarse search finds the highest hill, and Brent's method its top."""
    from scipy.optimize import minimize_scalar

    def criterion(tightness: float) -> float:
        return window.ridge(steps).profile_log_marginal(tightness, len(window.panel.names)) + log_hyperprior(tightness)

    coarse = np.geomspace(LOWEST, HIGHEST, 20).tolist()
    best = int(np.argmax([criterion(value) for value in coarse]))
    bounds = math.log(coarse[max(best - 1, 0)]), math.log(coarse[min(best + 1, len(coarse) - 1)])
    top = minimize_scalar(lambda log: -criterion(math.exp(log)), bounds=bounds, method="bounded")
    return Choice(
        value=max(coarse[best], math.exp(top.x), key=criterion),
        criterion=criterion,
        label="Log posterior density",
        reading="The marginal likelihood, at the error scale that fits best, times the prior on the tightness. "
        "The highest point is chosen.",
    )


def matched_targets(panel: Panel, baseline: list[str] | None) -> list[str]:
    return [name for name in panel.targets if name in (baseline or panel.targets)]


def baseline_panel(panel: Panel, baseline: list[str] | None) -> Panel:
    return panel.select(baseline or panel.targets).without(FactorGroup)


def matching_fit(window: Window, steps: int, baseline: list[str] | None) -> Choice:
    """Banbura, Giannone and Reichlin (2010); equations (8) and (9) of Louzis (2014)."""
    from scipy.optimize import brentq

    targets = matched_targets(window.panel, baseline)
    columns, ridge = [window.panel.names.index(name) for name in targets], window.ridge(steps)
    prior_only = (ridge.residuals(0.0, columns) ** 2).sum(axis=0)
    small = baseline_panel(window.panel, baseline)
    # Factor lags may reach further back than the variables' own, and both models must explain the same periods.
    system = System.of(small, extract_factors(small), window.system.lags)
    regression = regress(system, small, window.data.usable_rows(window.system.order, steps), steps)
    aim = float(np.mean(regression.scale.diagonal()[[small.names.index(name) for name in targets]] / prior_only))

    def fit(tightness: float) -> float:
        return float(np.mean((ridge.residuals(tightness, columns) ** 2).sum(axis=0) / prior_only))

    if fit(HIGHEST) < aim < fit(LOWEST):
        value = math.exp(brentq(lambda log: fit(math.exp(log)) - aim, math.log(LOWEST), math.log(HIGHEST)))
    else:
        value = LOWEST if fit(LOWEST) <= aim else HIGHEST
    return Choice(
        value=value,
        criterion=fit,
        label="Squared errors, relative to the prior alone",
        reading=f"In-sample errors in {', '.join(targets)} from {window.panel.start} to {window.panel.end}. The "
        "tightness is chosen so that the model fits as well as the small least-squares VAR, and no better.",
        aim=aim,
    )


def earlier_panel(panel: Panel, order: int, steps: int) -> Panel:
    """What was known when the latest forecast `steps` ahead whose outturn is in the panel was made."""
    return panel.rows(0, int(panel.usable_rows(order, steps)[-1]) - steps + 1)


def least_past_error(window: Window, steps: int, grid: list[float] | None) -> Choice:
    """Carriero, Kapetanios and Marcellino (2009); equation (10) of Louzis (2014), on an error already known."""
    earlier = Window(window.spec, earlier_panel(window.panel, window.system.order, steps))
    row, targets = len(earlier.panel) + steps - 1, window.targets
    regressors = earlier.system.regressors(earlier.data, np.array([row]), steps)[0]
    outturn = (window.panel.values[row] - earlier.system.centre)[targets]
    sd = earlier.data.values[earlier.data.included].std(axis=0) if window.spec.standardize else earlier.scales

    def error(tightness: float) -> float:
        forecast = regressors @ earlier.ridge(steps).coefficients(tightness, targets)
        return float((((outturn - forecast) / sd[targets]) ** 2).sum())

    values = sorted(grid or PAST_ERRORS_GRID)
    return Choice(
        value=min(values, key=error),
        criterion=error,
        label="Sum of squared standardised errors",
        reading=f"The targets' errors in {window.panel.start + row}, forecast from {earlier.panel.end}. "
        "The lowest point is chosen.",
        lowest=values[0],
        highest=values[-1],
        grid=values,
    )
