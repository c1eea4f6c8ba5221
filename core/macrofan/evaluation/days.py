"""The days of a period on which a back-test forecasts."""

from macrofan.data.periods import PER_YEAR, PERIOD_NOUN, StudyFrequency
from macrofan.data.publication import MONTH
from macrofan.errors import InputError
from macrofan.study.schema import Study


def forecast_days(study: Study, frequency: StudyFrequency) -> list[int]:
    """Of the period after each origin, in order. Empty where the study's data stop at the origin."""
    plan, length = study.backtest, 12 * MONTH // PER_YEAR[frequency]
    if plan.days and max(plan.days) > length:
        raise InputError(
            f"A {PERIOD_NOUN[frequency]} has {length} days here, each month counting as {MONTH}. Use 1 to {length}.",
            ("backtest", "days"),
        )
    if plan.days or plan.forecast_day is not None or not study.indicators:
        return sorted(plan.days or [])
    step = 3 * MONTH if frequency == "annual" else MONTH
    return list(range(step, length + 1, step))


def day_label(day: int) -> str:
    return f"day {day}" if day % MONTH else f"month {day // MONTH}"
