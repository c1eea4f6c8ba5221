"""The publication lags that a back-test applies to the series that its study reads."""

from dataclasses import dataclass

from macrofan.data.periods import Frequency
from macrofan.errors import InputError
from macrofan.evaluation.design import Design
from macrofan.settings import require_known

_LOCATION = ("backtest", "publication_lags")


@dataclass(frozen=True)
class PublicationLag:
    series: str
    dataset: str
    days: int
    # By the study, rather than read off the latest ragged edge.
    stated: bool


def lags_in_use(design: Design) -> list[PublicationLag]:
    """Refuses a stated lag that would have no effect."""
    study, stated, day = design.study, design.plan.publication_lags, design.as_of(design.origins[0])
    known = [name for vintage in design.sources.latest.values() for name in vintage.data.by_name]
    require_known(list(stated), known, "series", *_LOCATION)
    if day is None:
        if stated and study.sample.as_of is None:
            raise InputError("Lags apply only to forecasts on set `days`. Set those, or remove the lags.", _LOCATION)
        return []
    frequency = design.data.frequency
    read: list[tuple[str, Frequency, str | None]] = [
        *((name, frequency, spec.dataset) for key, spec in study.variables.items() for name in spec.series_names(key)),
        *((name, frequency, group.dataset) for group in study.factors.values() for name in group.series),
        *((name, "monthly", group.dataset) for group in study.indicators.values() for name in group.series),
    ]
    on_record, lags = design.calendar.on_record(day), []
    for name, wanted, dataset in read:
        try:
            series = design.sources.find(name, wanted, dataset)
        except InputError:
            # The model that reads it says so, at the setting concerned.
            continue
        holder = next(key for key, vintage in design.sources.latest.items() if series in vintage.data.series)
        days = design.calendar.lags[holder].get((series.name, series.frequency))
        if holder not in on_record and days is not None:
            lags.append(PublicationLag(series.name, holder, days, series.name in stated))
    return list(dict.fromkeys(lags))
