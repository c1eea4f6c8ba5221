"""Which indicators are in for a period, and which are awaited."""

from collections.abc import Sequence

import pandas as pd

from macrofan.exhibits import Cell, Table
from macrofan.forecasting.indicators import IndicatorStatus
from macrofan.reports.blocks import Block, Choices
from macrofan.runs.forecast_result import ForecastResult


def indicators_in(result: ForecastResult, choices: Choices) -> list[Block]:
    record = result.record
    first = min(model.start for model in record.models.values())
    months = [pd.Period(max(each.recent), "M") for each in record.indicators if each.recent]
    last = min(max([first, *(month.asfreq(first.freqstr) for month in months)]), first + 3)
    period = choices.one("period", "Period", [str(each) for each in pd.period_range(first, last)])
    return [indicator_table(record.indicators, pd.Period(period, first.freqstr))]


def indicator_table(indicators: Sequence[IndicatorStatus], period: pd.Period) -> Table:
    months = [str(each) for each in pd.period_range(period.asfreq("M", "start"), period.asfreq("M", "end"))]
    used = [each for each in indicators if not each.left_out]
    rows: list[list[Cell]] = []
    for each in indicators:
        name = f"{each.label} ({each.series})" if each.label and each.label != each.series else each.series
        latest = max(each.recent, default="")
        awaited = [month for month in months if month > latest]
        status = "Left out" if each.left_out else f"Awaiting {awaited[0]}" if awaited else "All in"
        rows.append([name, each.group, each.unit, status, *(each.recent.get(month) for month in months)])
    count = sum(month in each.recent for each in used for month in months)
    marks = [
        ["", "", "", "", *("*" if each.month_to_date and month == max(each.recent) else "" for month in months)]
        for each in indicators
    ]
    to_date = any("*" in row for row in marks)
    return Table(
        title=f"Indicators for {period}: {count} of {len(used) * len(months)} monthly figures are in",
        columns=["Indicator", "Group", "Unit", "Status", *months],
        rows=rows,
        marks=marks if to_date else None,
        note=" ".join(
            ["* The mean of the month so far."] * to_date
            + [f"{each.series} is left out: {each.left_out}" for each in indicators if each.left_out]
        ),
    )
