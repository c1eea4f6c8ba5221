"""A bundle that this version does not reproduce, as a result whose figures are those it holds."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter
from scipy import special

from macrofan.arrays import Floats
from macrofan.data.periods import parse_period, period_labels
from macrofan.errors import InputError, suggest
from macrofan.forecasting.engine import ModelForecast
from macrofan.forecasting.study_data import study_data
from macrofan.models.findings import Diagnostics, Findings, MarginalDensity, StatePath
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import CSV_QUANTILES, QUANTILES, Predictive, Summary
from macrofan.reports.bundle import Bundle
from macrofan.reports.exports import inert
from macrofan.runs.forecast_result import SUMMARY_COLUMNS, ForecastRecord, LocalForecast
from macrofan.runs.job import MemoryStore
from macrofan.runs.result import NotStoredError, Result


class Published(Result):
    from_tables = True

    def __init__(self, bundle: Bundle, again: Result | None, warning: str) -> None:
        self.kind, self.provenance, self.again = bundle.kind, bundle.provenance, again
        self._bundle, self._warning = bundle, warning

    @property
    def headline(self) -> str:
        return self.again.headline if self.again else super().headline

    @property
    def warnings(self) -> list[str]:
        return [self._warning, *self._bundle.warnings]

    def table_names(self) -> list[str]:
        return list(self._bundle.tables)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._bundle.tables:
            raise InputError(f"This run has no table {name!r}. {suggest(name, self.table_names())}")
        return self._bundle.frame(name)

    def describe(self) -> dict[str, Any]:
        return {**self._bundle.described, "warnings": self.warnings}


class PublishedForecast(Published, LocalForecast):
    """It has no draws. The data, which do not depend on the version, are worked out again."""

    def __init__(self, bundle: Bundle, again: LocalForecast | None, warning: str) -> None:
        super().__init__(bundle, again, warning)
        self.store, self.sources = again.store if again else MemoryStore(), bundle.sources
        self.official = bundle.official
        try:
            forecast, states = self.table("forecast"), self.table("states")
            record = again.record if again else _outline(bundle, forecast, states)
            said = bundle.described["models"]
            models = {name: _stored(each, forecast, states, said[name]) for name, each in record.models.items()}
            own = {f"{name}: {text}" for name, model in models.items() for text in model.findings.warnings}
            warnings, notes = [text for text in self.warnings if text not in own], list(bundle.described["notes"])
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError("This bundle's tables do not fit its study. Download it again.") from error
        self.record = replace(record, provenance=self.provenance, models=models, notes=notes, warnings=warnings)

    def predictive(self, model: str) -> Predictive:
        raise NotStoredError

    def linear(self, model: str) -> LinearForecast:
        raise NotStoredError


def _outline(bundle: Bundle, forecast: pd.DataFrame, states: pd.DataFrame) -> ForecastRecord:
    """The record's shape and data, with no model read or estimated. Its figures are yet to be filled in."""
    data, models = study_data(bundle.study, bundle.sources), {}
    for name, spec in bundle.study.models.items():
        rows = forecast[forecast["model"] == inert(name)]
        variables = tuple(each for each in data.columns if inert(each) in set(rows["variable"]))
        ragged = max(1 - int(rows["horizon"].min()), 0)
        edge = [data.columns[each].series.window(data.origin + (1 - ragged), ragged) for each in variables]
        paths = []
        for (state, variable), own in states[states["model"] == inert(name)].groupby(["state", "variable"], sort=False):
            first, last = (parse_period(own["period"].iloc[at]) for at in (0, -1))
            paths.append(
                StatePath(
                    state=str(state),
                    variable=str(variable),
                    start=first,
                    summary=_blank(last.ordinal - first.ordinal + 1),
                )
            )
        models[name] = ModelForecast(
            name=name,
            kind=spec.kind,
            variables=variables,
            origin=data.origin,
            published=np.column_stack(edge),
            summary=_blank(ragged + bundle.study.horizon),
            states=paths,
            findings=_findings(bundle.described["models"][name]),
        )
    return ForecastRecord(
        provenance=bundle.provenance,
        start=data.start,
        origin=data.origin,
        columns=data.columns,
        models=models,
        keys={name: f"stored-{position}" for position, name in enumerate(models)},
        notes=[],
        as_of=data.as_of or bundle.sources.released,
    )


def _blank(periods: int) -> Summary:
    return Summary(np.full(periods, np.nan), np.full((len(QUANTILES), periods), np.nan))


def _stored(model: ModelForecast, forecast: pd.DataFrame, states: pd.DataFrame, said: Any) -> ModelForecast:
    forecast, states = (frame[frame["model"] == inert(model.name)] for frame in (forecast, states))
    steps = len(model.summary.mean)
    figures = np.stack([_figures(forecast, name, model.start, steps) for name in model.variables], axis=-1)
    edge = figures[:, : len(model.published)]
    edge[:] = np.where(np.isnan(model.published), edge, model.published)
    if np.isnan(figures).any():
        raise KeyError(model.name)
    paths = []
    for path in model.states:
        held = _figures(states[states["state"] == path.state], path.variable, path.start, len(path.summary.mean))
        if not np.isnan(held).all():
            paths.append(replace(path, summary=_summary(held), reference=None, reference_label=""))
    return replace(model, summary=_summary(figures), states=paths, findings=_findings(said))


def _findings(described: dict[str, Any]) -> Findings:
    density = described["marginal_density"]
    return Findings(
        diagnostics=TypeAdapter(Diagnostics).validate_python(described["diagnostics"]),
        marginal_density=density and TypeAdapter(MarginalDensity).validate_python(density),
        warnings=list(described["warnings"]),
        notes=list(described["notes"]),
    )


def _figures(rows: pd.DataFrame, variable: str, start: pd.Period, count: int) -> Floats:
    """(SUMMARY_COLUMNS, periods), NaN where the table has no row."""
    own = rows[rows["variable"] == inert(variable)].set_index("period")
    return np.array(own.reindex(period_labels(start, count))[SUMMARY_COLUMNS], dtype=float).T


def _summary(figures: Floats) -> Summary:
    """The quantiles that a table lacks are interpolated. They only scale axes: no view of this result draws them."""
    scores = special.ndtri(CSV_QUANTILES)
    between = np.apply_along_axis(lambda held: np.interp(special.ndtri(QUANTILES), scores, held), 0, figures[1:])
    return Summary(figures[0], between)
