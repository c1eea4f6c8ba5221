"""A combination's piece in a forecast run."""

import numpy as np

from macrofan.archive import pack, unpack
from macrofan.arrays import Floats
from macrofan.concerns import listed
from macrofan.evaluation.origin_forecast import part_of
from macrofan.evaluation.pooled_forecast import pooled_draws, pooled_summary
from macrofan.evaluation.pooling import Pool
from macrofan.exhibits import Cell, Exhibit, Table
from macrofan.forecasting.checks.bands import band_warnings
from macrofan.forecasting.engine import ModelForecast, published_conditions
from macrofan.forecasting.floors import floors_of
from macrofan.forecasting.model_input import own_panel
from macrofan.forecasting.study_data import StudyData
from macrofan.models.base import FitContext
from macrofan.models.findings import Diagnostics, Findings
from macrofan.models.predictive import Predictive, Summary
from macrofan.runs.forecast_result import draws_key
from macrofan.runs.job import Store

_NOT_LINEAR = (
    "A combination is a mix of several models' distributions, with no shocks of its own. Use one of its members."
)
_FUTURE = "Its weights come from a back-test that used future information: the outturn of exogenous variables."


def combine(data: StudyData, name: str, keys: dict[str, str], store: Store, pool: Pool | None) -> dict[str, bytes]:
    """`pool` holds the back-test that weights are learnt from; without it they are equal."""
    study = data.study
    members, variables = study.members_of(name), study.variables_of(name)
    forecasts = [unpack(ModelForecast, store.read(keys[member])) for member in members]
    # The ragged edge of these variables alone, which may be shorter than any member's.
    end = min(data.columns[each].series.end for each in variables)
    ragged = data.origin.ordinal - end.ordinal
    published = np.column_stack([data.columns[each].series.window(end + 1, ragged) for each in variables])
    steps = ragged + study.horizon
    parts = [
        part_of(
            unpack(Predictive, store.read(draws_key(keys[each.name]))), steps, [*map(each.variables.index, variables)]
        )
        for each in forecasts
    ]
    weights = np.full((len(members), study.horizon, len(variables)), 1 / len(members))
    notes, exhibits = [f"A pool of {', '.join(members)}, with equal weights."], []
    if pool is not None:
        learnt, enough = pool.weights(data.origin)
        weights[:, :, [variables.index(target) for target in pool.targets]] = learnt
        notes = _notes(pool, variables, bool(enough.all()))
        exhibits = [_exhibit(target, members, learnt[:, :, column]) for column, target in enumerate(pool.targets)]
    # Nowcasts take the weights of the first horizon.
    weights = np.concatenate([np.repeat(weights[:, :1], ragged, axis=1), weights], axis=1)
    predictive = pooled_draws(
        parts, weights, FitContext(seed=study.seed, model=name, origin=str(data.origin)).rng("pool")
    )
    observations = min(each.findings.diagnostics.observations for each in forecasts)
    floors = floors_of([data.columns[each].variable for each in variables])
    summary = pooled_summary(parts, weights, published_conditions(published, steps), floors)
    summary, medians, doubts = _checked(data, name, forecasts, summary)
    forecast = ModelForecast(
        name=name,
        kind=study.models[name].kind,
        variables=tuple(variables),
        origin=data.origin,
        published=published,
        summary=summary,
        medians=medians,
        states=[],
        findings=Findings(
            diagnostics=Diagnostics(method="linear pool", observations=observations, draws=len(predictive.draws)),
            warnings=doubts + [_FUTURE] * (pool is not None and pool.design.uses_future(name)),
            notes=notes,
            exhibits=exhibits,
        ),
        not_linear=_NOT_LINEAR,
        weights=weights,
    )
    return {keys[name]: pack(forecast), draws_key(keys[name]): pack(predictive)}


def weights_of(pool: ModelForecast, members: int) -> Floats:
    """(members, periods, variables). A run stored by 0.2.0 has learnt weights only in the tables that show them."""
    if pool.weights is not None:
        return pool.weights
    weights = np.full((members, *pool.summary.mean.shape), 1 / members)
    tables = {each.content.title: each.content for each in pool.findings.exhibits}
    for column, variable in enumerate(pool.variables):
        if isinstance(table := tables.get(f"Weights for {variable}"), Table):
            learnt = np.array([row[1:] for row in table.rows], dtype=float)
            weights[:, :, column] = np.pad(learnt, ((0, 0), (len(pool.published), 0)), mode="edge")
    return weights


def _checked(
    data: StudyData, name: str, members: list[ModelForecast], summary: Summary
) -> tuple[Summary, list[str], list[str]]:
    """A pool inherits its members' explosive draws. Its summary, the variables that get a median, and warnings."""
    variables = data.study.variables_of(name)
    medians = [each for each in variables if any(each in member.medians for member in members)]
    summary = Summary(np.where(np.isin(variables, medians), summary.quantile(0.5), summary.mean), summary.quantiles)
    warnings = []
    if medians:
        causes = [member.name for member in members if set(member.medians) & set(variables)]
        warnings.append(
            f"Explosive draws of {listed(causes)} decide the mean of {listed(medians)}, so the median is given in "
            "its place."
        )
    if all(member.kind != "random_walk" for member in members):
        panel = own_panel(data, name, accepts_gaps=True)
        bands = band_warnings(panel, variables, summary, data.origin + data.study.horizon)
        warnings += [f"{each} The members' warnings give the cause." for each in bands]
    return summary, medians, warnings


def _notes(pool: Pool, variables: list[str], enough: bool) -> list[str]:
    origins = pool.design.origins
    rule = "best past log score" if pool.spec.weights == "log_score" else "inverse of past squared errors"
    notes = [f"A pool of {', '.join(pool.members)}, weighted by the {rule} at origins {origins[0]} to {origins[-1]}."]
    if others := [name for name in variables if name not in pool.targets]:
        notes.append(f"Only targets are back-tested, so weights are equal for {', '.join(others)}.")
    return notes if enough else [*notes, pool.short_record]


def _exhibit(variable: str, members: list[str], weights: Floats) -> Exhibit:
    rows: list[list[Cell]] = [[member, *row.tolist()] for member, row in zip(members, weights, strict=True)]
    columns = ["Member", *(f"h={step}" for step in range(1, weights.shape[1] + 1))]
    return Exhibit("Weights", Table(title=f"Weights for {variable}", columns=columns, rows=rows))
