"""Seasonality left in a variable."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from macrofan.concerns import Concern, Edit, Remedy, listed
from macrofan.data.panel import is_seasonal_dummy
from macrofan.data.periods import PER_YEAR
from macrofan.data.seasonal import best_method
from macrofan.data.seasonality import seasonal_share
from macrofan.forecasting.checks.subject import Subject
from macrofan.forecasting.dummies import is_dummy


def seasonality(subject: Subject) -> Iterator[Concern]:
    study, per_year = subject.study, PER_YEAR[subject.data.frequency]
    exposed = [
        model
        for model in subject.models
        if not any(is_seasonal_dummy(each[~np.isnan(each)], per_year) for each in subject.dummies(model))
    ]
    shares = {name: share for name in study.variables if (share := _share(subject, name, exposed))}
    if not shares:
        return
    names, one = list(shares), len(shares) == 1
    method = best_method(max(len(subject.data.columns[name].underlying.values) for name in names) / per_year)
    edits = [Edit(("variables", name, "seasonal"), method) for name in names]
    yield Concern(
        check="seasonality",
        message=f"{listed(names)} {'has' if one else 'have'} a seasonal pattern: the time of year explains "
        f"{'' if one else 'up to '}{max(shares.values()):.0%} of {'its' if one else 'their'} changes. A model takes "
        "the seasons for news, which distorts the forecast and its bands.",
        advice=f'Set `seasonal = "{method}"` on {"it" if one else "each"}, or use adjusted data.',
        remedies=[Remedy(f"Adjust {names[0] if one else 'them'} seasonally", edits)],
    )


def _share(subject: Subject, name: str, exposed: list[str]) -> float:
    models = [model for model in subject.readers(name) if model in exposed]
    column = subject.data.columns[name]
    if not models or subject.study.variables[name].seasonal or column.variable.transform == "year_on_year":
        return 0.0
    sample = subject.sample(name, models)
    if is_dummy(sample.values[~np.isnan(sample.values)], PER_YEAR[sample.frequency]):
        return 0.0
    underlying = subject.widest(models).columns[name].underlying
    values = np.where(np.isnan(sample.values), np.nan, underlying.window(sample.start, len(sample.values)))
    return seasonal_share(replace(sample, values=values))
