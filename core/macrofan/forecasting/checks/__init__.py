"""What a careful colleague would say about a study's data before it is run.

A check is a function from a `Subject` to its concerns, and one entry in `CHECKS`. The editor calls them after every
change, so they estimate nothing. A doubt about one kind of model belongs in its `ModelSpec.concerns`.
"""

from collections.abc import Callable, Iterable

from macrofan.concerns import Concern
from macrofan.forecasting.checks.extremes import extreme_values
from macrofan.forecasting.checks.floors import floors_above_the_data
from macrofan.forecasting.checks.indicators import unused_indicators
from macrofan.forecasting.checks.seasons import seasonality
from macrofan.forecasting.checks.settings import model_settings
from macrofan.forecasting.checks.short_series import short_series
from macrofan.forecasting.checks.subject import Subject
from macrofan.forecasting.checks.unused_months import unused_months
from macrofan.forecasting.study_data import StudyData

CHECKS: tuple[Callable[[Subject], Iterable[Concern]], ...] = (
    model_settings,
    seasonality,
    extreme_values,
    floors_above_the_data,
    short_series,
    unused_months,
    unused_indicators,
)


def check_data(data: StudyData, *, backtest: bool = False) -> list[Concern]:
    subject = Subject(data, backtest)
    return [concern for check in CHECKS for concern in check(subject)]
