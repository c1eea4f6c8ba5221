"""From the pieces of a back-test, read one at a time, to its record."""

from dataclasses import dataclass, field, replace

import numpy as np

from macrofan.archive import Array
from macrofan.arrays import Floats
from macrofan.data.periods import PER_YEAR
from macrofan.errors import EstimationError, InputError
from macrofan.evaluation.annual import AnnualFigures, annual_figures
from macrofan.evaluation.days import day_label
from macrofan.evaluation.design import Design
from macrofan.evaluation.extreme_errors import without_extremes
from macrofan.evaluation.lags import PublicationLag, lags_in_use
from macrofan.evaluation.notes import design_notes, track_warnings
from macrofan.evaluation.origin_forecast import LastStates, recent_periods
from macrofan.evaluation.outside import read_outside
from macrofan.evaluation.pooling import ReadForecast
from macrofan.evaluation.remarks import Remark, Remarks
from macrofan.evaluation.scores import METRICS, Scores, score
from macrofan.evaluation.track_record import Entrant, TrackRecord, Window
from macrofan.models.findings import StatePath
from macrofan.models.predictive import QUANTILES, Summary
from macrofan.runs.provenance import Provenance
from macrofan.study.backtest import WHOLE_SPAN, shared_window

MAX_FIGURES = 5_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelHistory:
    kind: str
    # The reason, by origin.
    failures: dict[str, str]
    warnings: list[Remark]
    notes: list[Remark]
    # Over origins: the last period of each state as estimated there, NaN between refits.
    states: list[StatePath]
    # Of a combination that learns them: (origins, members, horizon, the back-test's variables).
    weights: Array | None = None


@dataclass(frozen=True, eq=False)
class DayRecord:
    day: int
    track: TrackRecord
    scores: Scores
    # By origin.
    dates: dict[str, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class BacktestRecord:
    provenance: Provenance
    track: TrackRecord
    scores: Scores
    annual: AnnualFigures | None
    models: dict[str, ModelHistory]
    warnings: list[str]
    notes: list[str]
    # In real time, or on set days of the period: the day of each origin's forecast.
    forecast_days: dict[str, str] = field(default_factory=dict)
    # On set days of the period: each of them. The rest of the record is of the last.
    days: list[DayRecord] = field(default_factory=list)
    publication_lags: list[PublicationLag] = field(default_factory=list)


def with_days(design: Design, records: list[BacktestRecord]) -> BacktestRecord:
    """The last day's record, with the forecasts and scores of every day, and failures that only earlier ones had."""
    last, failed = records[-1], []
    for day, record in zip(design.days, records, strict=True):
        for name, model in record.models.items():
            if own := [origin for origin in model.failures if origin not in last.models[name].failures]:
                failed.append(
                    f"At {day_label(day)}, {name} failed at {len(own)} origins, which no model is scored on. "
                    f"At {own[0]}: {model.failures[own[0]]}"
                )
    days = [DayRecord(day, r.track, r.scores, r.forecast_days) for day, r in zip(design.days, records, strict=True)]
    return replace(last, days=days, warnings=[*last.warnings, *failed])


class Recorder:
    def __init__(self, design: Design) -> None:
        self.design, self.study, self.plan = design, design.study, design.plan
        self.targets = self.study.target_names
        if not self.targets:
            raise InputError("No model forecasts any of the targets. Name a variable that one does.", ("targets",))
        self.models = [name for name in self.study.models if design.targets_of(name)]
        self.horizons = sorted(self.plan.horizons or range(1, self.study.horizon + 1))
        self.outside = {name: read_outside(design, name) for name in self.plan.outside_forecasts}
        self.windows, self.benchmark = self._windows(), self._benchmark()
        self.lags = lags_in_use(design)
        self._require_size()

    def _require_size(self) -> None:
        series = (len(self.models) + len(self.outside)) * len(self.targets)
        series *= max(len(self.design.days), 1)
        forecasts = series * self.study.horizon * len(self.design.origins)
        scores = series * len(self.horizons) * len(self.windows) * len(METRICS)
        if max(forecasts, scores) > MAX_FIGURES:
            raise InputError(
                f"This back-test would make {forecasts:,} forecasts and {scores:,} scores; the limit is "
                f"{MAX_FIGURES:,} of each. Name fewer targets, or use fewer models, origins or windows.",
                ("targets",),
            )

    def _windows(self) -> list[Window]:
        origins = self.design.origins
        first, last = origins[0] + self.horizons[0], origins[-1] + self.horizons[-1]
        for name, text in self.plan.windows.items():
            [(opens, closes)] = self.design.ranges([text], "windows", name)
            if closes < first or opens > last:
                raise InputError(
                    f"No forecast falls in {text}: the back-test forecasts {first} to {last}. Move or remove it.",
                    ("backtest", "windows", name),
                )
        named = [Window(name, periods=text) for name, text in self.plan.windows.items()]
        with_paths = [name for name, outside in self.outside.items() if not np.isnan(outside.paths).all()]
        return [Window(WHOLE_SPAN), *named, *(Window(shared_window(name), shared_with=name) for name in with_paths)]

    def _benchmark(self) -> str:
        walks = (name for name in self.models if self.study.models[name].kind == "random_walk")
        benchmark = self.plan.benchmark or next(walks, self.models[0])
        if benchmark not in (*self.models, *self.outside):
            raise InputError(f"{benchmark} forecasts none of the targets. Choose another.", ("backtest", "benchmark"))
        return benchmark

    def record(self, read: ReadForecast) -> BacktestRecord:
        design, track = self.design, self._blank_track()
        periods = recent_periods(PER_YEAR[design.data.frequency])
        recent = np.full((len(design.origins), 2, periods, len(self.targets)), np.nan)
        models = {name: self._enter(name, track, recent, read) for name in self.models}
        if np.isnan(track.point).all():
            name, (origin, reason) = self.models[0], next(iter(models[self.models[0]].failures.items()))
            raise EstimationError(f"Every model failed at every origin. Model {name} at {origin}: {reason}")
        for name, outside in self.outside.items():
            track.point[track.names.index(name)] = outside.paths
        for row in recent[:, 0].transpose(1, 0, 2):
            np.copyto(track.last_seen, row, where=~np.isnan(row))
        releases = design.releases
        dates = {each: design.as_of(each) or (releases and releases.day_of(each)) for each in design.origins}
        windows, extreme_errors = without_extremes(design, track)
        track = replace(
            track, windows=[*track.windows, *(each for each in windows if each.name not in self.plan.windows)]
        )
        return BacktestRecord(
            provenance=Provenance.of(self.study, design.sources),
            track=track,
            scores=score(track, self.study.seed),
            annual=annual_figures(design, track, recent, self.outside),
            models=models,
            warnings=[*extreme_errors, *(each.warning for each in design.concerns), *track_warnings(design, track)],
            notes=[*design_notes(design, track), *(note for each in self.outside.values() for note in each.notes)],
            forecast_days={str(origin): day.isoformat() for origin, day in dates.items() if day},
            publication_lags=self.lags,
        )

    def _blank_track(self) -> TrackRecord:
        design = self.design
        entrants = [Entrant(name, uses_future=design.uses_future(name)) for name in self.models]
        entrants += [Entrant(name, outside=True) for name in self.outside]
        shape = (len(entrants), len(design.origins), self.study.horizon, len(self.targets))
        point, log_score, crps, pit = np.full((4, *shape), np.nan)
        return TrackRecord(
            entrants=entrants,
            variables=[design.data.columns[name].variable for name in self.targets],
            first_origin=design.origins[0],
            horizons=self.horizons,
            windows=self.windows,
            benchmark=self.benchmark,
            point=point,
            log_score=log_score,
            crps=crps,
            pit=pit,
            outturns=np.column_stack([design.outturns(name) for name in self.targets]),
            last_seen=np.full((shape[1], shape[3]), np.nan),
            scored=design.scored.astype(np.float64),
        )

    def _enter(self, name: str, track: TrackRecord, recent: Floats, read: ReadForecast) -> ModelHistory:
        """Write one model's forecasts and their scores into `track`, and what they saw into `recent`."""
        entrant, origins, horizon = track.names.index(name), self.design.origins, self.study.horizon
        columns = [self.targets.index(target) for target in self.design.targets_of(name)]
        failures, warnings, notes, weights = {}, Remarks(), Remarks(), None
        states: dict[int, LastStates] = {}
        for row, origin in enumerate(origins):
            forecast = read(name, origin)
            warnings.add(str(origin), *forecast.warnings)
            notes.add(str(origin), *forecast.notes)
            if (marginals := forecast.marginals) is None:
                failures[str(origin)] = forecast.failure
                continue
            actual = track.outturns[row + 1 : row + 1 + horizon, columns]
            track.point[entrant, row][:, columns] = marginals.point(self.plan.point)
            track.log_score[entrant, row][:, columns] = marginals.log_score(actual)
            track.crps[entrant, row][:, columns] = marginals.crps(actual)
            track.pit[entrant, row][:, columns] = marginals.densities.cdf(actual).clip(0, 1)
            recent[row][..., columns] = marginals.recent
            if forecast.states is not None:
                states[row] = forecast.states
            if forecast.weights is not None:
                if weights is None:
                    weights = np.full((len(origins), len(forecast.weights), horizon, len(self.targets)), np.nan)
                weights[row][..., columns] = forecast.weights
        return ModelHistory(
            kind=self.study.models[name].kind,
            failures=failures,
            warnings=warnings.gathered(),
            notes=notes.gathered(),
            states=self._over_origins(states),
            weights=weights,
        )

    def _over_origins(self, states: dict[int, LastStates]) -> list[StatePath]:
        """Which states there are may change between origins, as it does with the lags."""
        origins = self.design.origins
        paths: dict[tuple[str, str], StatePath] = {}
        for row, last in states.items():
            for column, (state, variable, unit) in enumerate(last.labels):
                if (state, variable) not in paths:
                    blank = Summary(np.full(len(origins), np.nan), np.full((len(QUANTILES), len(origins)), np.nan))
                    paths[state, variable] = StatePath(
                        state=state, variable=variable, start=origins[0], summary=blank, unit=unit
                    )
                summary = paths[state, variable].summary
                summary.mean[row], summary.quantiles[:, row] = (
                    last.summary.mean[column],
                    last.summary.quantiles[:, column],
                )
        return list(paths.values())
