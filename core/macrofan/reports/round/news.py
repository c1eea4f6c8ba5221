"""The releases behind a nowcast's revision, as part of What changed."""

from macrofan.exhibits import Cell, Table
from macrofan.forecasting.news_splits import NewsSplit
from macrofan.reports.blocks import Choices
from macrofan.reports.exports import digits_for
from macrofan.runs.changes_result import PARTS, ChangesResult

_LABELS = {"own_months": "Variables' own months", **{str(part): label for part, label in PARTS.items()}}


def choose_news(result: ChangesResult, model: str, choices: Choices) -> dict[str, NewsSplit]:
    """By variable, for one period: by default the first that is still to be published."""
    splits = result.revisions[model].news
    if not splits:
        return {}
    periods = sorted({str(split.period) for split in splits})
    usual = min((str(split.period) for split in splits if not split.published), default=periods[-1])
    others = {str(split.period) for revision in result.revisions.values() for split in revision.news}
    period = choices.one("news", "News for", periods, usual, elsewhere=others)
    return {split.variable.name: split for split in splits if str(split.period) == period}


def news_table(result: ChangesResult, model: str, split: NewsSplit) -> Table:
    """Largest impact first, between the earlier nowcast and the later."""
    rows: list[list[Cell]] = [
        [release.series, release.group, release.period, release.expected, release.actual, each.weight, each.value]
        for each in sorted(split.impacts, key=lambda each: -abs(each.value))
        for release in [each.release]
    ]
    before, rest, now = result.beyond_news(model, split)
    ends = [_line(_LABELS[part], value, group) for (part, group), value in rest.items()]
    note = "The impact is the weight times the surprise, actual less expected. Indicators' growth is in percent."
    if result.before.study.models[model].combines or result.revisions[model].handed_over:
        note += " That holds for each model; in a pool, each column is the average of the members'."
    if result.revisions[model].handed_over:
        note += " This is the nowcast that the forecast starts from, at its earlier estimates."
    variable = split.variable
    unit = f" ({variable.unit})" if variable.unit else ""
    return Table(
        title=f"{variable.label or variable.name}{unit}: news for {split.period}",
        columns=["Release", "Group", "Period", "Expected", "Actual", "Weight", "Impact"],
        rows=[_line("Before", before), *rows, *ends, _line("Now", now)],
        digits=min(max(digits_for(max(abs(before), abs(now))) + 1, 3), 6),
        totals=[0, len(rows) + len(ends) + 1],
        note=note,
    )


def _line(label: str, value: float, group: str = "") -> list[Cell]:
    return [label, group, "", None, None, None, value]
