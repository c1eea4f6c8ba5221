"""Extreme periods among those that a back-test scores: a few errors there can decide a ranking."""

from dataclasses import replace

import numpy as np

from macrofan.arrays import Flags
from macrofan.concerns import Concern, Edit, Remedy, listed
from macrofan.evaluation.design import Design
from macrofan.evaluation.track_record import TrackRecord, Window
from macrofan.forecasting.outliers import Stretch, find_stretches


def scored_stretches(design: Design) -> list[Stretch]:
    """Those that are extreme in a target, or kept out of estimation, and that scored forecasts are made in or for."""
    data = design.data
    count = data.origin.ordinal - data.start.ordinal + 1
    series = {name: data.columns[name].series for name in design.study.target_names}
    found = find_stretches(
        {name: replace(each, start=data.start, values=each.window(data.start, count)) for name, each in series.items()}
    )
    excluded = [Stretch(first, last, []) for first, last in data.excluded]
    found = [
        each for each in found if not any(other.first <= each.first and each.last <= other.last for other in excluded)
    ]
    return sorted((each for each in excluded + found if _touched(design, [each]).any()), key=lambda each: each.first)


def _touched(design: Design, stretches: list[Stretch]) -> Flags:
    """(origins, horizon): the scored forecasts that are made in or for any of them."""
    made = design.origins[0].ordinal + np.arange(len(design.origins))[:, None]
    steps = np.arange(1, design.study.horizon + 1)
    inside = np.zeros(design.scored.shape, dtype=np.bool_)
    for stretch in stretches:
        for periods in (made, made + steps):
            inside |= (periods >= stretch.first.ordinal) & (periods <= stretch.last.ordinal)
    counted = np.isin(steps, design.plan.horizons or steps) & (made + steps <= design.data.origin.ordinal)
    return np.asarray(inside & counted & design.scored)


def scoring_concerns(design: Design) -> list[Concern]:
    """Before the run."""
    return [_concern(design, stretches)] if (stretches := scored_stretches(design)) else []


def _concern(design: Design, stretches: list[Stretch]) -> Concern:
    spans, ranges = listed([each.span for each in stretches]), [each.range for each in stretches]
    what = "holds extreme values" if any(each.names for each in stretches) else "is kept out of estimation"
    return Concern(
        check="extreme_errors",
        message=f"{spans} {what} but its forecasts are scored, and a few large errors can decide a ranking.",
        advice=f"Add {listed(ranges)} to `backtest.exclude` to leave them out.",
        remedies=[Remedy(f"Do not score {spans}", [Edit(("backtest", "exclude"), [*design.plan.exclude, *ranges])])],
    )


def without_extremes(design: Design, track: TrackRecord) -> tuple[list[Window], list[str]]:
    """After the run: a window without them, if anything is left to score, and the warning that points to it."""
    stretches = scored_stretches(design)
    if not stretches:
        return [], []
    concern, touched = _concern(design, stretches), _touched(design, stretches)
    steps = np.array(track.horizons) - 1
    usable = np.array(
        [[track.usable(track.windows[0], step + 1, at) for at in range(len(track.variables))] for step in steps]
    ).transpose(2, 3, 0, 1)
    squares = np.where(usable, (track.point - track.actuals)[:, :, steps] ** 2, 0.0)
    inside = touched[None, :, steps, None]
    totals = squares.sum(axis=(0, 1, 2))
    shares = np.divide((squares * inside).sum(axis=(0, 1, 2)), totals, out=np.zeros(len(totals)), where=totals > 0)
    if not (usable & ~inside).any() or not usable[..., (worst := int(shares.argmax()))].any():
        return [], [concern.warning]
    part = (usable & inside)[..., worst].sum() / usable[..., worst].sum()
    window = Window(f"without {listed([each.span for each in stretches])}", without=[each.range for each in stretches])
    warning = (
        f"{concern.message} Those made in or for it are {part:.0%} of the forecasts of {track.variable_names[worst]} "
        f"and {shares[worst]:.0%} of their squared error. The window “{window.name}” and the table "
        f"scores_without_extremes have the scores of the rest. {concern.advice}"
    )
    return [window], [warning]
