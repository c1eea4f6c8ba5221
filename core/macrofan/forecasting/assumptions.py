"""The future of exogenous variables."""

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.panel import Panel, is_seasonal_dummy, lag_matrix
from macrofan.data.periods import frequency_of, parse_period
from macrofan.errors import InputError
from macrofan.forecasting.dummies import is_event_dummy, lasting_value, recurs, seasonal_means
from macrofan.kernels.paths import is_stable
from macrofan.study.schema import Assumption

# An assumption further than this many times the variable's whole range from it is probably in other units.
_IMPLAUSIBLE_RANGES = 3


def assumed_path(history: Panel, last: pd.Period, assumption: Assumption | None) -> tuple[Floats, str]:
    """Values from the end of `history` (the variable's published values) to `last`, and a note on their source."""
    name, steps = history.names[0], last.ordinal - history.end.ordinal
    if not steps:
        return np.empty(0), f"{name} is in the data up to {last}, so those values stand in place of any assumption."
    if (not assumption or assumption == "autoregression") and (dummy := _dummy(history, steps, bool(assumption))):
        return dummy
    if assumption == "autoregression":
        return _autoregression(history, steps)
    given = {parse_period(text, frequency_of(last)): value for text, value in (assumption or {}).items()}
    periods = [history.end + step for step in range(1, steps + 1)]
    if missing := [period for period in periods if period not in given]:
        raise InputError(
            f"{name} is exogenous and has no assumed value for {_listed(missing)}. Give them under `[assumptions]`, "
            f'or set {name} to `"autoregression"` there.'
        )
    path = np.array([given[period] for period in periods])
    note = f"{name} follows the assumed path; the bands take it as certain."
    if overtaken := [period for period in given if period <= history.end]:
        note += f" Published values replace the assumptions for {_listed(overtaken)}."
    if beyond := [period for period in given if period > last]:
        note += f" Those for {_listed(beyond)} lie past the horizon."
    low, high = np.nanmin(history.values), np.nanmax(history.values)
    if (np.abs(path - path.clip(low, high)) > _IMPLAUSIBLE_RANGES * (high - low)).any():
        note += (
            f" The path lies far outside the sample's range, {low:.4g} to {high:.4g}: check that it is in the "
            "variable's units, after its transform and scale."
        )
    return path, note


def _dummy(history: Panel, steps: int, must_decide: bool) -> tuple[Floats, str] | None:
    """The future of a series that is a dummy, from its past alone. An autoregression would take it anywhere."""
    name, values, per_year = history.names[0], history.values[:, 0], history.per_year
    if is_seasonal_dummy(values, per_year):
        return np.resize(values[-per_year:], steps), f"{name} is a seasonal dummy, so its pattern is carried on."
    if not is_event_dummy(values):
        return None
    if must_decide and recurs(values, per_year):
        note = (
            f"{name} is a dummy for an event that recurs, so it takes its average for the time of year. If the dates "
            "are known, give its values or list it under `dummies.events`."
        )
        return np.resize(seasonal_means(values, per_year), steps), note
    lasting = lasting_value(values, per_year)
    if lasting is not None:
        return np.full(steps, lasting), f"{name} is an event dummy, so it stays at {lasting:g} after {history.end}."
    note = (
        f"{name} is an event dummy, taken to return to 0 after {history.end}. If the event lasts, give its values or "
        "list it under `dummies.events`."
    )
    return (np.zeros(steps), note) if must_decide else None


def _listed(periods: list[pd.Period]) -> str:
    labels = [str(period) for period in sorted(periods)]
    return ", ".join(labels) if len(labels) <= 12 else f"{', '.join(labels[:11])}, ... {labels[-1]}"


def _autoregression(history: Panel, steps: int) -> tuple[Floats, str]:
    name, lags = history.names[0], min(history.per_year, 4)
    rows = history.usable_rows(lags)
    if len(rows) < lags + 3:
        raise InputError(
            f"{name} has {len(rows)} usable observations up to {history.end}, and its autoregression needs "
            f"{lags + 3}. Lengthen the sample, or give its assumed values."
        )
    path = list(history.values[-lags:, 0])
    if np.isnan(path).any():
        raise InputError(
            f"{name} has a gap in the {lags} periods up to {history.end}, which its autoregression starts from. "
            "Fill it with `interpolate = 1` on this variable, or give its assumed values."
        )
    block = np.hstack([history.values[rows], lag_matrix(history.values, rows, lags)])
    # Centring stands in for the constant, which least squares would lose beside very large or very small values.
    means = block.mean(axis=0)
    slopes = np.linalg.lstsq(block[:, 1:] - means[1:], block[:, 0] - means[0], rcond=1e-10)[0]
    for _ in range(steps):
        path.append(means[0] + slopes @ (path[: -lags - 1 : -1] - means[1:]))
    note = (
        f"{name} follows its own autoregression with {lags} lag{'s' * (lags > 1)} after its last published value; "
        "the bands take that path as certain."
    )
    if not is_stable(slopes[None].copy()):
        note += " That autoregression does not settle, so check the path or give your own."
    return np.array(path[lags:]), note
