"""A series that starts late, and so shortens the sample of every model."""

from collections.abc import Iterator

import pandas as pd

from macrofan.concerns import Concern, Edit, Remedy, listed
from macrofan.data.periods import PERIOD_NOUN
from macrofan.forecasting.checks.subject import Subject

# Of the periods that could be had: lost by a model that does not even read the series, and by one that does.
NEEDLESS_LOSS = 0.25
HEAVY_LOSS = 0.5


def short_series(subject: Subject) -> Iterator[Concern]:
    data, study = subject.data, subject.study
    if study.sample.start is not None or (subject.backtest and study.backtest.rolling):
        return
    starts = {name: column.series.start for name, column in data.columns.items()}
    late = [name for name, start in starts.items() if start == data.start]
    models = [name for name in subject.models if study.models[name].sample_start is None]
    possible = {model: max(starts[name] for name in study.read_by(model)) for model in models}

    def periods(start: pd.Period) -> int:
        return data.origin.ordinal - start.ordinal + 1

    def loses(start: pd.Period, share: float) -> bool:
        return periods(data.start) < (1 - share) * periods(start)

    opening = (
        f"{listed(late)} begin{'s' * (len(late) == 1)} only in {data.start}, which cuts every model's sample to "
        f"{periods(data.start)} {PERIOD_NOUN[data.frequency]}s."
    )
    keep = Remedy(f"Keep the sample from {data.start}", [Edit(("sample", "start"), str(data.start))])
    others = [start for name, start in starts.items() if name not in late]
    if cut := {model: start for model, start in possible.items() if loses(start, NEEDLESS_LOSS)}:
        first, one = min(cut.values()), len(cut) == 1
        edits = [Edit(("models", model, "sample_start"), str(start)) for model, start in cut.items()]
        label = f"Start {next(iter(cut))} in {first}" if one else "Start each model earlier"
        yield Concern(
            check="short_series",
            message=f"{opening} {listed(list(cut))} {'does' if one else 'do'} not read "
            f"{'it' if len(late) == 1 else 'them'}, and could have {'' if one else 'up to '}{periods(first)}, "
            f"from {first}.",
            advice=f'Give {"that model" if one else "each"} its own sample, as with `sample_start = "{first}"`, or '
            "set `sample.start` to keep the short one.",
            remedies=[Remedy(label, edits), keep],
        )
    elif others and len(models) == len(subject.models) and loses(max(others), HEAVY_LOSS):
        yield Concern(
            check="short_series",
            message=f"{opening} The other variables have {periods(max(others))}, from {max(others)}.",
            advice="Use a longer series, or set `sample.start` to keep the short sample.",
            remedies=[keep],
        )
