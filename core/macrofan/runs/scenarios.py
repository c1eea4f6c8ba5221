"""A scenario applied to one model of a finished run, without re-estimating it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from macrofan.arrays import Floats
from macrofan.data.periods import frequency_of, parse_period
from macrofan.errors import InputError, UnsupportedError, suggest
from macrofan.forecasting.assumed_paths import linear_condition
from macrofan.forecasting.conditioning import Conditions, simulate_conditional
from macrofan.forecasting.engine import MIN_LINEAR_DRAWS, ModelForecast, published_conditions
from macrofan.models.base import FitContext
from macrofan.models.linear import LinearForecast, thinned
from macrofan.models.predictive import Predictive
from macrofan.runs.forecast_result import ForecastResult
from macrofan.study.scenario import AssumedPath, Scenario

# Draws times entries times shocks times assumed values: a few seconds' work, since someone is waiting for it.
MAX_WORK = 10**10


@dataclass(frozen=True, eq=False, kw_only=True)
class ScenarioOutcome:
    """Both forecasts run from the model's `start` and share their random numbers."""

    run: ForecastResult
    scenario: Scenario
    model: ModelForecast
    baseline: Predictive
    conditional: Predictive
    # By variable, the assumed periods that are still open.
    periods: dict[str, list[str]]
    # By exogenous variable that the scenario changes: its path from the model's `start`.
    exogenous: dict[str, Floats]
    # As in `Conditioned`.
    distance: float
    shocks: Floats
    shock_names: tuple[str, ...]
    # By variable and period: how far that assumed value lies from the baseline, in the baseline's standard deviations.
    gaps: dict[tuple[str, str], float]
    notes: list[str]

    @property
    def count(self) -> int:
        """How many values the shocks must meet."""
        return len(self.gaps)

    @property
    def probability(self) -> float:
        """That the model, left alone, strays as far from its baseline in the assumed values."""
        return float(special.chdtrc(self.count, self.distance)) if self.count else 1.0


def obstacle(run: ForecastResult, scenario: Scenario, name: str) -> str:
    """Why this model cannot take this scenario, as far as names tell; empty where it can."""
    model = run.model(name)
    absent = [each for each in scenario.paths if each not in (*model.variables, *model.assumed)]
    return model.not_linear or (f"It does not include {', '.join(absent)}." if absent else "")


def default_model(run: ForecastResult, scenario: Scenario) -> str:
    """The first that can take the scenario."""
    models = run.record.models
    return next((name for name in models if not obstacle(run, scenario, name)), next(iter(models)))


def apply_scenario(run: ForecastResult, scenario: Scenario, name: str | None = None) -> ScenarioOutcome:
    periods, notes = _open_periods(run, scenario)
    model = run.model(name or default_model(run, scenario))
    if reason := obstacle(run, scenario, model.name):
        raise UnsupportedError(f"{model.name} cannot run this scenario. {reason}")
    linear = run.linear(model.name)
    published = published_conditions(model.published, linear.mean.shape[1])
    exogenous, parts = {}, [Conditions.of_entries(np.full(published.shape, np.nan))]
    for variable, listed in periods.items():
        try:
            if variable in model.variables:
                parts += [_condition(run, model, variable, scenario.paths[variable], period) for period in listed]
            elif listed:
                exogenous[variable] = _exogenous_path(model, linear, variable, scenario.paths[variable], listed)
        except InputError as error:
            raise error.within("paths", variable) from None
    assumed = Conditions.joined(parts)
    linear = _affordable(linear, len(assumed))
    context = FitContext(seed=run.provenance.seed, model=model.name, origin=str(model.origin))
    baseline = run.predictive(model.name)
    if len(baseline.draws) != (linear.paths or len(linear.mean)):
        notes.append(
            f"The scenario and its baseline use {len(linear.mean):,} of the run's {len(baseline.draws):,} draws, so "
            "this baseline differs from the run's forecast by simulation noise."
        )
        baseline = simulate_conditional(model.started(linear), context.rng("shocks"), published).predictive
    moved = model.started(_moved(linear, model, exogenous))
    found = simulate_conditional(moved, context.rng("shocks"), published, assumed)
    labels = [(each, period) for each, listed in periods.items() if each in model.variables for period in listed]
    return ScenarioOutcome(
        run=run,
        scenario=scenario,
        model=model,
        baseline=baseline,
        conditional=found.predictive,
        periods=periods,
        exogenous=exogenous,
        gaps=dict(zip(labels, _gaps(baseline, assumed).tolist(), strict=True)),
        distance=found.distance,
        shocks=found.shocks,
        shock_names=linear.shock_names,
        notes=notes,
    )


def _affordable(linear: LinearForecast, count: int) -> LinearForecast:
    _, horizon, size, shocks = linear.responses.shape
    shocks = horizon * shocks + (0 if linear.loadings is None else linear.loadings.shape[3])
    room = max(MAX_WORK // max(horizon * size * shocks * count, 1), 2 * MIN_LINEAR_DRAWS)
    kept = thinned(len(linear.mean), room)
    return replace(
        linear,
        mean=linear.mean[kept],
        responses=linear.responses[kept],
        shock_scale=None if linear.shock_scale is None else linear.shock_scale[kept],
        loadings=None if linear.loadings is None else linear.loadings[kept],
        exogenous_responses={name: each[kept] for name, each in linear.exogenous_responses.items()},
    )


def _gaps(baseline: Predictive, assumed: Conditions) -> Floats:
    spread = (baseline.draws.reshape(len(baseline.draws), -1) @ assumed.weights.T).std(axis=0)
    gaps: Floats = np.abs(assumed.values - assumed.weights @ baseline.mixture.location.mean(axis=0).ravel()) / spread
    return gaps


def _open_periods(run: ForecastResult, scenario: Scenario) -> tuple[dict[str, list[str]], list[str]]:
    """By variable, the assumed periods that are not yet published; and a note on those that are."""
    columns, origin = run.record.columns, run.record.origin
    last, periods, notes = origin + run.study.horizon, {}, []
    for name, path in scenario.paths.items():
        if name not in columns:
            raise InputError(f"This run has no variable {name!r}. {suggest(name, columns)}", ("paths", name))
        try:
            given = sorted(parse_period(text, frequency_of(origin)) for text in path.values)
        except InputError as error:
            raise error.within("paths", name, "values") from None
        if given[-1] > last:
            raise InputError(
                f"{given[-1]} is after this run's last period, {last}. Remove it, or run a longer horizon.",
                ("paths", name, "values", str(given[-1])),
            )
        periods[name] = [str(period) for period in given if period > columns[name].series.end]
        if overtaken := given[: len(given) - len(periods[name])]:
            notes.append(f"Published values of {name} replace the assumptions for {', '.join(map(str, overtaken))}.")
    return periods, notes


def _row(model: ModelForecast, period: str) -> int:
    return pd.Period(period, model.origin.freqstr).ordinal - model.start.ordinal


def _condition(run: ForecastResult, model: ModelForecast, variable: str, path: AssumedPath, period: str) -> Conditions:
    skipped, row = model.published_count(variable), _row(model, period)
    own, value, sd = linear_condition(
        run.record.columns[variable],
        model.start + skipped,
        row - skipped,
        path.reading,
        path.values[period],
        path.sd_in(period),
    )
    weights = np.zeros(model.summary.mean.shape)
    weights[skipped : row + 1, model.variables.index(variable)] = own
    return Conditions(weights.reshape(1, -1), np.array([value]), np.array([sd]))


def _exogenous_path(
    model: ModelForecast, linear: LinearForecast, variable: str, path: AssumedPath, periods: list[str]
) -> Floats:
    """Periods that the scenario leaves blank keep the run's assumption."""
    if variable not in linear.exogenous_responses:
        raise UnsupportedError(
            f"The effect of {variable} in {model.name} changes over the horizon, so its path cannot be changed "
            "afterwards. Change the study's assumptions and run it again."
        )
    if path.reading != "as_modelled" or any(map(path.sd_in, periods)):
        raise UnsupportedError(
            f"{variable} is exogenous in {model.name}, which takes its path as certain. "
            "Give it as modelled, with no standard deviation."
        )
    values = model.assumed[variable].copy()
    values[[_row(model, period) for period in periods]] = [path.values[period] for period in periods]
    return values


def _moved(linear: LinearForecast, model: ModelForecast, exogenous: dict[str, Floats]) -> LinearForecast:
    mean = linear.mean.copy()
    for variable, values in exogenous.items():
        for row, change in enumerate(values - model.assumed[variable]):
            mean[:, row:] += change * linear.exogenous_responses[variable][:, : len(values) - row]
    return replace(linear, mean=mean)
