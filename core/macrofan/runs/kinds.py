"""The kinds of run that a study has."""

from collections.abc import Callable
from dataclasses import dataclass

from macrofan.data.dataset import Sources
from macrofan.runs.backtest_job import BacktestJob
from macrofan.runs.backtest_result import BacktestResult
from macrofan.runs.forecast_job import ForecastJob, learning_combinations
from macrofan.runs.forecast_result import ForecastResult
from macrofan.runs.job import Job, Store
from macrofan.runs.result import Result
from macrofan.study.schema import Study


@dataclass(frozen=True)
class RunKind:
    job: Callable[[Study, Sources], Job]
    # From the record that the job's `finish` returned.
    result: Callable[[bytes, Store], Result]
    # Whether the job needs every vintage of the study's datasets, not just the latest.
    reads_all_vintages: Callable[[Study], bool] = lambda study: False


RUN_KINDS = {
    "forecast": RunKind(
        ForecastJob,
        ForecastResult,
        lambda study: bool(study.sample.as_of or (study.backtest.real_time and learning_combinations(study))),
    ),
    "backtest": RunKind(
        BacktestJob,
        BacktestResult,
        lambda study: bool(study.backtest.real_time or study.sample.as_of),
    ),
}
