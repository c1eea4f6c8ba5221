"""What a reader must know about how a back-test was made."""

from dataclasses import replace

import numpy as np

from macrofan.concerns import listed
from macrofan.errors import InputError
from macrofan.evaluation.days import day_label
from macrofan.evaluation.design import Design
from macrofan.evaluation.track_record import TrackRecord
from macrofan.forecasting.indicators import screen_indicators

# A level revised by this many typical one-period changes has been rebased or redefined.
_REBASED = 3.0


def design_notes(design: Design, track: TrackRecord) -> list[str]:
    plan, origins = design.plan, design.origins
    sample = f"the latest {plan.rolling} periods" if plan.rolling else f"a sample that grows from {design.data.start}"
    refits = "at each" if plan.refit_every == 1 else f"every {plan.refit_every} origins"
    notes = [
        f"{len(origins)} origins, {origins[0]} to {origins[-1]}; models are estimated {refits} on {sample}. "
        f"Point forecasts are {plan.point}s, and the benchmark is {track.benchmark}."
    ]
    if own := [f"{name} from {spec.sample_start}" for name, spec in design.study.models.items() if spec.sample_start]:
        notes.append(f"On samples of their own: {', '.join(own)}.")
    assumed = [name for name in design.exogenous if name not in design.continued]
    if assumed and plan.exogenous != "outturn":
        source = "the table of assumptions" if plan.exogenous == "assumptions" else "an autoregression at each origin"
        notes.append(f"The future of {', '.join(assumed)} comes from {source}, and is taken as certain.")
    notes += _dummy_notes(design)
    if design.releases:
        against = "first releases" if plan.outturn == "first_release" else "the latest vintage"
        notes.append(f"Real time: each origin sees the vintage of its day, and is scored against {against}.")
        if design.releases.unrevised:
            names = ", ".join(design.releases.unrevised)
            notes.append(f"There is one vintage of {names}, so every origin sees its revised figures.")
    if design.days:
        days = ", ".join(map(day_label, design.days))
        lags = "" if design.releases else " Each sees the latest figures, cut by their publication lags."
        notes.append(f"Forecasts are made at {days} of the next period; the last is the main result.{lags}")
    elif design.study.sample.part_period and not design.releases:
        notes.append("Forecasts see nothing after their origin. Set `days` to test the use of a period's first months.")
    notes += _late_indicator_notes(design)
    if plan.exclude:
        notes.append(f"Forecasts made in or for {', '.join(plan.exclude)} are not scored.")
    if idle := [name for name in design.study.models if name not in track.names]:
        notes.append(f"Left out because they forecast no target: {', '.join(idle)}.")
    return notes + design.data.notes


def _late_indicator_notes(design: Design) -> list[str]:
    """Warnings name those that the whole sample has no use for."""
    study, first = design.study, design.origins[0]
    groups = list(dict.fromkeys(group for model in study.models for group in study.indicators_behind(model)))
    if not groups:
        return []
    early = replace(design.known_at(first), last_day=(first + 1).asfreq("D", "end"))
    try:
        at_first, whole = screen_indicators(early, groups), screen_indicators(design.data, groups)
    except InputError:
        # The model that reads them reports it.
        return []
    late = [name for name in at_first.left_out if name in whole.kept]
    when = f"Left out at the first origin, {first}, and read from when there are enough values"
    return [f"{when}: {listed(late)}."] if late else []


def _dummy_notes(design: Design) -> list[str]:
    notes, dummies, models = [], design.study.dummies, design.study.models
    if design.continued:
        notes.append(
            f"Recognised as dummies: {', '.join(design.continued)}. At each origin a seasonal pattern is carried on, a "
            "shift that has lasted over a year stays, an event that recurs takes its average for the time of year, "
            "and any other is taken to be over. To have an event's dates known in advance, list it under "
            "`dummies.events`."
        )
    if given := [name for name, spec in models.items() if dummies.reach(name, spec)]:
        notes.append(
            f"The study's dummies enter {', '.join(given)}, and are known in advance at every origin."
            + " That flatters these models if an event came as a surprise." * bool(dummies.events)
        )
    return notes


def track_warnings(design: Design, track: TrackRecord) -> list[str]:
    warnings = []
    if future := [entrant.name for entrant in track.entrants if entrant.uses_future]:
        warnings.append(
            f"{', '.join(future)}: uses future information, the outturn of {', '.join(design.exogenous)}, which no "
            'forecaster had. Set `backtest.exogenous` to `"autoregression"` or `"assumptions"` for a fair comparison.'
        )
    made = ~np.isnan(track.point[track.names.index(track.benchmark)]).all(axis=(0, 1))
    if not made.all():
        lacking = ", ".join(np.array(track.variable_names)[~made])
        warnings.append(
            f"The benchmark {track.benchmark} has no forecast of {lacking}, so there are no relative scores or "
            "tests against it there. Choose a benchmark that covers every target."
        )
    return warnings + _rebased(track)


def _rebased(track: TrackRecord) -> list[str]:
    warnings = []
    for column, variable in enumerate(track.variables):
        revisions = np.abs(track.outturns[: track.origin_count, column] - track.last_seen[:, column])
        changes = np.abs(np.diff(track.outturns[:, column]))
        revisions, changes = revisions[~np.isnan(revisions)], changes[~np.isnan(changes)]
        if variable.is_level and revisions.size and changes.size and np.median(revisions) > _REBASED * changes.mean():
            warnings.append(
                f"The level of {variable.name} differs widely between the data that forecasts saw and the outturns, "
                "as after a change of base year, so its errors measure that change. Score its growth rate instead."
            )
    return warnings
