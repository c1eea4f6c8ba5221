"""Make an official forecast: the model's paths moved to a scenario's central path, then widened and skewed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from macrofan.arrays import Flags, Floats
from macrofan.data.periods import frequency_of, parse_period
from macrofan.errors import InputError, UnsupportedError, suggest
from macrofan.forecasting.engine import ModelForecast, published_conditions
from macrofan.forecasting.floors import floors_of
from macrofan.forecasting.risks import Risks, with_risks
from macrofan.models.predictive import Summary
from macrofan.runs.adjustments import adjustments_of
from macrofan.runs.central_path import central_path, more_paths, moves_the_path
from macrofan.runs.forecast_result import ForecastResult
from macrofan.runs.official import Distribution, Official, Signature
from macrofan.runs.scenarios import obstacle
from macrofan.study.judgement import Judgement
from macrofan.study.scenario import Scenario

_BISECTIONS = 60


@dataclass(frozen=True, kw_only=True)
class Publishing:
    """What is said of an official forecast besides its numbers."""

    round: str = ""
    signature: Signature = field(default_factory=lambda: Signature(by=""))
    why: str = ""
    # By the keys of `scenario_parts`, who last changed each. The publisher answers for the rest.
    authors: Mapping[str, Signature] | None = None


def scenario_record(scenario: Scenario) -> dict[str, Any]:
    return {"name": scenario.name, **scenario.model_dump(mode="json", exclude_defaults=True)}


def official_obstacle(run: ForecastResult, scenario: Scenario, name: str) -> str:
    """Bands and risks alone need only a model's paths, so even a direct model takes them."""
    absent = [each for each in scenario.judgement.variables if each not in run.model(name).variables]
    refused = [each for each in absent if each not in scenario.paths or _shapes_the_fan(scenario.judgement, each)]
    if refused:
        return f"It does not forecast {', '.join(refused)}."
    if medians := run.model(name).medians:
        return (
            f"Explosive draws decide its mean and spread of {', '.join(medians)}, so there is no fan to adjust. "
            "Mend the model as the run's warning says, or choose another."
        )
    return obstacle(run, scenario, name) if moves_the_path(scenario) else ""


def _shapes_the_fan(judgement: Judgement, variable: str) -> bool:
    return any(map(judgement.variables[variable].changed, ("width", "upside")))


def official_model(run: ForecastResult, scenario: Scenario) -> str:
    """The first that can take the scenario."""
    models = run.record.models
    return next((name for name in models if not official_obstacle(run, scenario, name)), next(iter(models)))


def make_official(run: ForecastResult, scenario: Scenario, name: str | None, publishing: Publishing) -> Official:
    judgement, model = scenario.judgement, run.model(name or official_model(run, scenario))
    for each in judgement.variables:
        if each not in run.record.columns:
            advice = suggest(each, run.record.columns)
            raise InputError(f"This run has no variable {each!r}. {advice}", ("judgement", "variables", each))
    if reason := official_obstacle(run, scenario, model.name):
        raise UnsupportedError(f"{model.name} cannot run this scenario. {reason}")
    width, upside, notes = _by_entry(model, judgement)
    floors = floors_of([run.record.columns[each].variable for each in model.variables])
    own = Distribution(model.summary, run.predictive(model.name).draws)
    start = central_path(run, scenario, model, unfloored=floors is not None)
    is_open = np.isnan(published_conditions(model.published, len(width)))
    deviations = np.where(is_open, start.deviations, 0.0) * width
    # What a scenario fixes exactly differs from path to path by rounding alone.
    deviations *= deviations.std(axis=0) > 1e-9 * own.draws.std(axis=0)

    def more() -> Floats:
        paths = more_paths(run, scenario, model, start.deviations) * width
        return paths.reshape(len(paths), -1)

    flat = deviations.reshape(len(deviations), -1)
    risks = with_risks(flat, upside.ravel(), hold_mode=judgement.hold == "mode", more=more)
    central = np.where(is_open, start.central, model.summary.mean)
    draws, mean = central + risks.deviations.reshape(deviations.shape), central + risks.skew.reshape(central.shape)
    chances = risks.upside.reshape(central.shape)
    for column in [] if floors is None else np.flatnonzero(np.isfinite(floors)):
        assert floors is not None
        rows, floor, variable = is_open[:, column], floors[column], model.variables[column]
        if judgement.hold == "mean":
            central[rows, column] = start.floored_mean[rows, column].clip(floor)
            draws[:, rows, column] = _with_floored_mean(draws[:, rows, column], floor, central[rows, column])
        reached = (draws[:, rows, column] <= floor).mean(axis=0)

        draws[:, rows, column] = draws[:, rows, column].clip(floor)
        floored_mean = np.where(reached > 0, draws[:, rows, column].mean(axis=0), mean[rows, column])
        central[rows, column] = central[rows, column].clip(floor)
        mean[rows, column] = central[rows, column] if judgement.hold == "mean" else floored_mean
        if reached.max() > 0.01:
            notes.append(_floor_note(variable, floor, reached.max(), judgement.hold))
    # Where nothing was changed, the figures are the model's to the last digit.
    same = ~is_open | (start.unmoved & (width == 1) & np.isnan(upside) & (chances == 0.5))
    quantiles = np.where(same, model.summary.quantiles, Summary.of_draws(draws).quantiles)
    if len(draws) == len(own.draws):
        draws = np.where(same, own.draws, draws)
    return Official(
        round=publishing.round,
        signature=publishing.signature,
        why=publishing.why or scenario.description,
        scenario=scenario_record(scenario),
        model=model.name,
        variables=model.variables,
        start=model.start,
        hold=judgement.hold,
        central=central,
        upside=chances,
        forecast=Distribution(Summary(np.where(same, model.summary.mean, mean), quantiles), draws),
        own=own,
        adjustments=adjustments_of(scenario, publishing.authors or {}, publishing.signature),
        notes=[*start.notes, *notes, *_fixed_notes(model, deviations, is_open, width, upside), *_risk_notes(risks)],
        warnings=_risk_warnings(risks),
    )


def _by_entry(model: ModelForecast, judgement: Judgement) -> tuple[Floats, Floats, list[str]]:
    """Widths and chances (periods, variables), the latter NaN where none is stated; and notes."""
    shape, notes = model.summary.mean.shape, []
    tables = {"width": np.ones(shape), "upside": np.full(shape, np.nan)}
    for name in (each for each in judgement.variables if each in model.variables):
        column, skipped = model.variables.index(name), model.published_count(name)
        for key, table in tables.items():
            given, overtaken = getattr(judgement.variables[name], key), []
            if isinstance(given, float):
                table[skipped:, column] = given
            for text, value in given.items() if isinstance(given, dict) else ():
                try:
                    row = _row(model, text)
                except InputError as error:
                    raise error.within("judgement", "variables", name, key, text) from None
                if row < skipped:
                    overtaken.append(text)
                else:
                    table[row, column] = value
            if overtaken:
                notes.append(f"{name} is published for {', '.join(overtaken)}, so its `{key}` there is not used.")
    return tables["width"], tables["upside"], notes


def _row(model: ModelForecast, text: str) -> int:
    period, last = parse_period(text, frequency_of(model.origin)), model.start + (len(model.summary.mean) - 1)
    if period > last:
        raise InputError(f"{period} is after this run's last period, {last}. Remove it, or run a longer horizon.")
    return period.ordinal - model.start.ordinal


def _with_floored_mean(draws: Floats, floor: float, mean: Floats) -> Floats:
    """`draws` (paths, periods), moved so that they have this mean once they are raised to the floor."""
    low, high = floor - draws.max(axis=0), mean - draws.mean(axis=0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = (draws + middle).clip(floor).mean(axis=0) > mean
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    moved: Floats = draws + low
    return moved


def _floor_note(variable: str, floor: float, share: float, hold: str) -> str:
    effect = "The fan is lowered to hold its mean" if hold == "mean" else "That lifts the mean above the central path"
    return (
        f"Up to {share:.0%} of the paths of {variable} are at its floor of {floor:g}. {effect}, and the bands and "
        "risks given for it are those before the floor."
    )


def _fixed_notes(model: ModelForecast, deviations: Floats, is_open: Flags, width: Floats, upside: Floats) -> list[str]:
    idle = is_open & ~deviations.any(axis=0) & (~np.isnan(upside) | ((width != 1) & (width != 0)))
    return [
        f"In some periods {name} is taken as certain, so it has no bands there to widen or to skew."
        for name, column in zip(model.variables, idle.T, strict=True)
        if column.any()
    ]


def _risk_notes(risks: Risks) -> list[str]:
    if not risks.weighted_paths or risks.degenerate:
        return []
    return [
        "The stated risks are carried to the other variables and periods by reweighting the model's paths, which "
        f"leaves {risks.effective_paths:,.0f} effective paths of {risks.weighted_paths:,}."
    ]


def _risk_warnings(risks: Risks) -> list[str]:
    if not risks.degenerate:
        return []
    count = risks.weighted_paths
    found = f"{risks.effective_paths:,.0f} effective paths of {count:,} are left"
    return [
        "The weights that carry the balance of risks have degenerated: "
        f"{found if risks.effective_paths else f'no weights on its {count:,} paths meet it'}. The model seldom "
        "produces these risks together. The stated skews hold, but the others come from a linear regression and are "
        "rough. State milder risks or fewer periods, or move the central path instead."
    ]
