"""A back-test run: tasks by model and block of origins, one piece for each model and origin."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

import pandas as pd

from macrofan.archive import pack, unpack
from macrofan.data.dataset import Sources
from macrofan.evaluation.days import day_label
from macrofan.evaluation.design import Design
from macrofan.evaluation.origin_forecast import OriginForecast, forecast_origins
from macrofan.evaluation.pooling import Pool, ReadForecast
from macrofan.models.base import Progress
from macrofan.runs.backtest_keys import OriginKeys
from macrofan.runs.backtest_record import Recorder, with_days
from macrofan.runs.job import Job, Plan, Store, Task
from macrofan.study.schema import Study

# A model's refits are shared among about this many tasks, none long enough to hold up a colleague's forecast.
_BLOCKS, _MOST_REFITS = 24, 8
# Rough costs, for the progress bar, relative to a fit by Markov chains.
_CLOSED_FORM, _PREDICTION = 0.1, 0.03


class BacktestJob(Job):
    def __init__(self, study: Study, sources: Sources, day: int | None = None) -> None:
        self.study, self.sources, self.day = study, sources, day
        self.design = Design(study, sources, day)
        self.keys = OriginKeys(self.design)

    @cached_property
    def earlier_days(self) -> dict[int, "BacktestJob"]:
        """The same back-test on each day of the period before the last."""
        return {day: BacktestJob(self.study, self.sources, day) for day in self.design.days[:-1]}

    def plan(self, store: Store) -> Plan:
        # It refuses faulty windows and outside forecasts now, not after the work.
        Recorder(self.design)
        planned: set[str] = set()
        plans = [
            job.plan_models(list(self.study.models), store, planned) for job in (self, *self.earlier_days.values())
        ]
        tasks = sorted((task for plan in plans for task in plan.tasks), key=lambda task: (task.stage, task.origins[0]))
        return Plan(tasks, sorted({key for plan in plans for key in plan.reused}))

    def plan_models(self, models: Sequence[str], store: Store, planned: set[str] | None = None) -> Plan:
        """What some of the study's models still need; those that forecast no target need nothing.

        A model that sees the same on two days is run once: `planned` gathers the keys that are provided for.
        """
        planned = set() if planned is None else planned
        models = [name for name in models if self.design.targets_of(name)]
        self.design.check([name for name in models if not self.study.models[name].combines])
        keys = {name: {origin: self.keys.key(name, origin) for origin in self.design.origins} for name in models}
        done = store.existing([key for by_origin in keys.values() for key in by_origin.values()])
        planned |= done
        tasks = [
            task
            for name in models
            for task in self._tasks(name, [origin for origin, key in keys[name].items() if key not in planned])
        ]
        planned.update(key for by_origin in keys.values() for key in by_origin.values())
        # Models take turns, so that the time left can be judged from the share done.
        return Plan(sorted(tasks, key=lambda task: (task.stage, task.origins[0])), sorted(done))

    def _tasks(self, name: str, origins: list[pd.Period]) -> Iterator[Task]:
        spec = self.study.models[name]
        refits = [list(block) for _, block in groupby(origins, self.design.anchor)]
        size = len(refits) if spec.combines else min(-(-len(refits) // _BLOCKS), _MOST_REFITS)
        fit = 0.0 if spec.combines else 1.0 if "chains" in type(spec).model_fields else _CLOSED_FORM
        for first in range(0, len(refits), max(size, 1)):
            chosen = refits[first : first + size]
            block = [str(origin) for refit in chosen for origin in refit]
            span = block[0] if len(block) == 1 else f"{block[0]} to {block[-1]}"
            weight = fit * len(chosen) + _PREDICTION * len(block)
            label = f"{name}, {span}" + (f", {day_label(self.day)}" if self.day else "")
            yield Task(label=label, model=name, stage=int(spec.combines), origins=block, day=self.day, weight=weight)

    def execute(self, task: Task, store: Store, progress: Progress) -> dict[str, bytes]:
        if task.day is not None and task.day != self.day:
            return self.earlier_days[task.day].execute(task, store, progress)
        origins = [pd.Period(text, self.design.origins[0].freqstr) for text in task.origins]
        if self.study.models[task.model].combines:
            forecasts = Pool(self.design, task.model, self.reader(store)).forecasts(origins, progress)
        else:
            forecasts = forecast_origins(self.design, task.model, origins, progress)
        return {
            self.keys.key(task.model, origin): pack(forecast)
            for origin, forecast in zip(origins, forecasts, strict=True)
        }

    def finish(self, store: Store) -> bytes:
        records = [Recorder(job.design).record(job.reader(store)) for job in (*self.earlier_days.values(), self)]
        return pack(with_days(self.design, records) if self.design.days else records[0])

    def reader(self, store: Store) -> ReadForecast:
        return lambda name, origin: unpack(OriginForecast, store.read(self.keys.key(name, origin)))
