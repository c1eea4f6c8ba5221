"""A scenario against its baseline."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.periods import period_labels
from macrofan.errors import UnsupportedError
from macrofan.exhibits import Cell, Table
from macrofan.forecasting.readings import READINGS, difference_unit, natural_reading
from macrofan.models.predictive import Summary
from macrofan.reports import style
from macrofan.reports.blocks import Block, Choices, Notice, View
from macrofan.reports.charts import Plot
from macrofan.reports.fans import Fan, draw_history
from macrofan.reports.forecast.outlook import MAX_SUMMARY_PERIODS, fan_digits, model_fan
from macrofan.reports.forecast.switches import (
    OPENING_CHARTS,
    choose_history,
    choose_reading,
    variable_options,
    variable_title,
)
from macrofan.reports.round.overlay import draw_pair, few_ticks
from macrofan.runs.forecast_result import SUMMARY_COLUMNS, ForecastResult, summary_columns
from macrofan.runs.scenario_outcome import ScenarioOutcome
from macrofan.runs.scenarios import apply_scenario, default_model
from macrofan.study.scenario import Scenario

MAX_SHOCK_ROWS = 12
# The upper end of each range of probability, and what to call a scenario in it.
_VERDICTS = {0.01: "very unusual", 0.05: "unusual", 0.2: "somewhat unusual", 1.0: "ordinary"}
_HOW_TO_READ = (
    "Every shock in the model helps to meet the assumptions, in the most likely mix. This is what to expect if they "
    "come true, not the effect of a policy that brings them about."
)

Apply = Callable[[ForecastResult, Scenario, str], ScenarioOutcome]


@dataclass(frozen=True, eq=False)
class _Pair:
    baseline: Fan
    scenario: Fan

    @property
    def difference(self) -> Floats:
        """Rounding error, where a variable does not respond, would otherwise fill its chart."""
        old, new = self.baseline.summary.mean, self.scenario.summary.mean
        return np.where(np.abs(new - old) <= 1e-12 * np.abs(old), 0.0, new - old)


def _pairs(outcome: ScenarioOutcome, variables: Sequence[str], reading: str) -> tuple[dict[str, _Pair], list[str]]:
    """With a note for each variable that cannot be read that way."""
    both = [(each, each.summary()) for each in (outcome.baseline, outcome.conditional)]
    pairs, refusals = {}, []
    for name in variables:
        try:
            pairs[name] = _Pair(*(model_fan(outcome.run, outcome.model.name, name, reading, *each) for each in both))
        except UnsupportedError as error:
            refusals.append(str(error))
    return pairs, refusals


def scenario_frame(
    run: ForecastResult, scenario: Scenario, reading: str = "as_modelled", apply: Apply = apply_scenario
) -> pd.DataFrame:
    """For every model that can run it. `.attrs["notes"]` says why others cannot, and how unusual the shocks are."""
    frames, notes, refusals = [], [], []
    for model in run.record.models:
        try:
            outcome = apply(run, scenario, model)
        except UnsupportedError as error:
            refusals.append(str(error))
            continue
        pairs, unread = _pairs(outcome, outcome.model.variables, reading)
        notes += [*outcome.notes, *unread, *([f"{model}: {verdict(outcome)}"] if outcome.count else [])]
        for name, pair in pairs.items():
            labels = {"model": model, "variable": name, "unit": pair.scenario.unit, "period": pair.scenario.periods}
            against = {"baseline": pair.baseline.summary.mean, "difference": pair.difference}
            frames.append(pd.DataFrame(labels | against | summary_columns(pair.scenario.summary)))
    if not frames:
        raise UnsupportedError("\n".join(dict.fromkeys(refusals + notes)))
    frame = pd.concat(frames, ignore_index=True)[[*labels, *against, *SUMMARY_COLUMNS]]
    frame.attrs["notes"] = list(dict.fromkeys(notes + refusals))
    return run.warned(frame)


def _rarity(outcome: ScenarioOutcome) -> float:
    """Small shocks that all push one way pass the joint test, so the furthest single value counts too."""
    return min(outcome.probability, math.erfc(max(outcome.gaps.values()) / math.sqrt(2)))


def verdict(outcome: ScenarioOutcome) -> str:
    probability, size = outcome.probability, np.sqrt(outcome.distance / outcome.count)
    word = next(word for limit, word in _VERDICTS.items() if _rarity(outcome) <= limit)
    chance = "under 0.1%" if probability < 0.001 else f"{probability:.{1 if probability < 0.1 else 0}%}"
    chance = "over 99%" if probability > 0.99 else chance
    (name, period), gap = max(outcome.gaps.items(), key=lambda item: item[1])
    return (
        f"To the model this scenario is {word}. Its furthest value, {name} in {period}, is {gap:.1f} standard "
        f"deviations from the baseline. The shocks it needs come to {size:.1f} standard deviations for each assumed "
        f"value; the chance of larger ones, in any direction, is {chance}."
    )


def scenario_view(
    run: ForecastResult,
    scenario: Scenario,
    given: Mapping[str, Sequence[str]] | None = None,
    apply: Apply = apply_scenario,
) -> View:
    choices = Choices(given)
    model = run.model(choices.one("model", "Model", list(run.record.models), default_model(run, scenario)))
    wanted = [name for name in dict.fromkeys([*scenario.paths, *run.study.target_names]) if name in model.variables]
    opening = (wanted or list(model.variables))[:OPENING_CHARTS]
    variables = choices.many(
        "variables", "Variables", variable_options(run, model.variables), opening, elsewhere=run.record.columns
    )
    reading, years = choose_reading(run, choices), choose_history(choices)
    blocks: list[Block] = [Notice(scenario.description)] if scenario.description else []
    leading = next(iter(run.record.models))
    if model.name != leading and not choices.given.get("model"):
        blocks.append(Notice(f"The model {leading} cannot take this scenario, so {model.name} is shown.", "warning"))
    try:
        blocks += _blocks(apply(run, scenario, model.name), variables, reading, years)
    except UnsupportedError as error:
        blocks.append(Notice(str(error), "warning"))
    return View("scenario", f"Scenario: {scenario.name}", choices.controls, blocks, run.warnings)


def _blocks(outcome: ScenarioOutcome, variables: list[str], reading: str, years: int | None) -> list[Block]:
    run = outcome.run
    pairs, refusals = _pairs(outcome, variables, reading)
    blocks: list[Block] = [Notice(text) for text in (*outcome.notes, *refusals)]
    if outcome.count:
        blocks.append(Notice(verdict(outcome), "warning" if _rarity(outcome) <= 0.05 else "note"))
        blocks.append(Notice(_HOW_TO_READ))
    elif not outcome.exogenous:
        blocks.append(Notice("Nothing is assumed for a period still to come, so this is the baseline."))
    for name in outcome.exogenous:
        blocks += _of_variable(outcome, name, "as_modelled", _assumed(outcome, name), years, marked=False)
    for name, pair in pairs.items():
        own = outcome.scenario.paths.get(name)
        column = run.record.columns[name]
        same = own is not None and natural_reading(column, reading) == natural_reading(column, own.reading)
        blocks += _of_variable(outcome, name, reading, pair, years, marked=same)
    return blocks + [table for table in (_assumptions(outcome), _shocks(outcome)) if table.rows]


def _assumed(outcome: ScenarioOutcome, name: str) -> _Pair:
    """An exogenous variable's two paths, as fans without width."""
    column, model = outcome.run.record.columns[name], outcome.model
    series = column.series
    skipped = max(series.end.ordinal + 1 - model.start.ordinal, 0)
    history = series.window(series.start, model.start.ordinal + skipped - series.start.ordinal)
    paths = (model.assumed[name][skipped:], outcome.exogenous[name][skipped:])
    return _Pair(
        *(Fan(series.start, history, Summary.of_normal(each, 0 * each), column.variable.unit) for each in paths)
    )


def _of_variable(
    outcome: ScenarioOutcome, name: str, reading: str, pair: _Pair, years: int | None, marked: bool
) -> list[Block]:
    title, fan = variable_title(outcome.run, name, reading), pair.scenario
    colour = style.colours(outcome.run.record.models)[outcome.model.name]
    plot = Plot("", fan.unit)
    draw_pair(plot, ("Baseline", pair.baseline), ("Scenario", fan), colour)
    draw_history(plot, fan, years)
    if marked and outcome.periods[name]:
        values = np.array([outcome.scenario.paths[name].values[period] for period in outcome.periods[name]])
        plot.points("Assumed", outcome.periods[name], values, colour, symbol="diamond")
    gap = Plot("", difference_unit(fan.unit))
    gap.bars("Scenario less baseline", fan.periods, pair.difference, colour)
    old, new = pair.baseline.summary.mean, fan.summary.mean
    lines = {"Baseline": old, "Scenario": new, "Difference": pair.difference}
    table = Table(
        title=f"{title} ({fan.unit}): mean forecast",
        columns=[outcome.model.name, *fan.periods[:MAX_SUMMARY_PERIODS]],
        rows=[[label, *values[:MAX_SUMMARY_PERIODS].tolist()] for label, values in lines.items()],
        digits=fan_digits(pair.baseline),
        totals=[2],
    )
    difference = gap.figure(f"{title}: difference", note="Scenario less baseline.", xaxis=few_ticks(fan.periods))
    return [plot.figure(title, note="Means with 90% bands."), difference, table]


def _assumptions(outcome: ScenarioOutcome) -> Table:
    periods = sorted({period for listed in outcome.periods.values() for period in listed})
    rows: list[list[Cell]] = []
    for name, listed in outcome.periods.items():
        path, title = outcome.scenario.paths[name], variable_title(outcome.run, name)
        unit = outcome.run.record.columns[name].variable.unit
        given = unit if path.reading == "as_modelled" else READINGS[path.reading].lower()
        if listed:
            rows.append([title, given, *(path.values[each] if each in listed else None for each in periods)])
        if any(map(path.sd_in, listed)):
            rows.append(
                [title, "standard deviation", *(path.sd_in(each) if each in listed else None for each in periods)]
            )
    columns = ["Variable", "Given as", *periods]
    if len(periods) > MAX_SUMMARY_PERIODS:
        # Too wide for a page, and every assumption must be seen.
        columns = ["Period", *(f"{row[0]} ({row[1]})" for row in rows)]
        rows = [[period, *(row[position] for row in rows)] for position, period in enumerate(periods, start=2)]
    return Table(title="Assumptions", columns=columns, rows=rows)


def _shocks(outcome: ScenarioOutcome) -> Table:
    needed = np.flatnonzero(outcome.shocks.any(axis=1))
    shocks = outcome.shocks[: min(needed.max(initial=-1) + 1, MAX_SUMMARY_PERIODS)]
    largest = sorted((outcome.shocks**2).sum(axis=0).argsort()[::-1][:MAX_SHOCK_ROWS])
    shown = largest if outcome.shock_names and len(shocks) else []
    table = Table(
        title="The shocks needed, in standard deviations",
        columns=["Shock", *period_labels(outcome.model.start, len(shocks))],
        rows=[[outcome.shock_names[shock], *shocks[:, shock].tolist()] for shock in shown],
        shading=[[None, *(-np.abs(shocks[:, shock] / 3).clip(max=1)).tolist()] for shock in shown],
    )
    ordered = "A VAR's shocks are recursive, in the study's order; the scenario itself does not depend on that order."
    return replace(table, note=ordered) if outcome.model.is_var else table
