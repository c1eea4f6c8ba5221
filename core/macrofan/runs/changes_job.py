"""What changed between two forecast runs: one task for each model that both have."""

from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from macrofan.archive import pack, unpack
from macrofan.arrays import Floats
from macrofan.data.dataset import Sources
from macrofan.data.periods import frequency_of
from macrofan.errors import EstimationError, InputError
from macrofan.forecasting.model_input import PACKAGE_VERSION
from macrofan.forecasting.revision import Basis, Comparison, Part, Revision, Step, mean_over, split_revision
from macrofan.models.base import Progress
from macrofan.models.families.combination import Combination
from macrofan.runs.backtest_keys import digest
from macrofan.runs.changes_result import PARTS, ChangesRecord
from macrofan.runs.forecast_result import ForecastRecord, ForecastResult, draws_key
from macrofan.runs.job import Job, Plan, Store, Task


class ChangesJob(Job):
    """The store must hold both runs' draws."""

    def __init__(self, before: ForecastResult, old: Sources, after: ForecastResult, new: Sources) -> None:
        self.before, self.after = before, after
        self.data = Comparison(before.study, old, after.study, new)
        self.models = [name for name in after.record.models if name in before.record.models]

    @cached_property
    def keys(self) -> dict[str, str]:
        runs = [asdict(run.provenance) for run in (self.before, self.after)]
        fitted = (name for name in self.models if not self._combines(name))
        return {name: f"changes-{digest(PACKAGE_VERSION, name, runs)}" for name in fitted}

    def _combines(self, name: str) -> bool:
        return any(run.study.models[name].combines for run in (self.before, self.after))

    def plan(self, store: Store) -> Plan:
        old, new = self.before.record.origin, self.after.record.origin
        if old.freqstr != new.freqstr:
            raise InputError(
                f"One run is {frequency_of(old)} and the other {frequency_of(new)}. Compare runs of one frequency."
            )
        if new < old:
            raise InputError(f"The earlier run has data to {old} and the later one only to {new}. Swap them.")
        if not self.models:
            raise InputError("These runs have no model of the same name. Compare two runs of one study.")
        done = store.existing(list(self.keys.values()))
        draws = {draws_key(run.record.keys[name]) for run in (self.before, self.after) for name in self.models}
        tasks = [Task(label=name, model=name) for name, key in self.keys.items() if key not in done]
        return Plan(tasks, sorted(done | draws))

    def execute(self, task: Task, store: Store, progress: Progress) -> dict[str, bytes]:
        try:
            revision = split_revision(self.data, self.before.model(task.model), progress)
        except (InputError, EstimationError) as error:
            revision = _not_split(f"The earlier model cannot be run on the later data. {error}")
        return {self.keys[task.model]: pack(revision)}

    def finish(self, store: Store) -> bytes:
        revisions = {name: unpack(Revision, store.read(key)) for name, key in self.keys.items()}
        return pack(
            ChangesRecord(
                before=_without_states(self.before.record),
                after=_without_states(self.after.record),
                revisions={name: revisions.get(name) or self._of_pool(name, revisions) for name in self.models},
            )
        )

    def _of_pool(self, name: str, revisions: dict[str, Revision]) -> Revision:
        """With equal weights, each part is the average of the members' parts."""
        studies, pool = (self.before.study, self.after.study), self.before.model(name)
        members = studies[0].members_of(name)
        specs = [study.models[name] for study in studies]
        if not all(isinstance(spec, Combination) and not spec.learns for spec in specs):
            return _not_split("Its weights are not fixed and equal. See what changed in its members.")
        if members != studies[1].members_of(name):
            return _not_split("Its members changed.")
        if any(member not in revisions or revisions[member].last == "not_split" for member in members):
            return _not_split("One of its members' revisions could not be split.")
        moves: dict[tuple[Part, str], Floats] = {}
        for member in members:
            earlier, later = self.before.model(member), self.after.model(member)
            revision, columns = revisions[member], self.before.record.columns
            steps = [(step.part, step.source, step.mean) for step in revision.steps]
            if revision.last == "re_estimation":
                final = mean_over(earlier, self.after.record.columns, later.start, later.variables, later.summary.mean)
                steps.append((revision.last, "", final))
            means = [earlier.summary.mean, *(mean for *_, mean in steps)]
            laid = np.array([mean_over(pool, columns, earlier.start, earlier.variables, mean) for mean in means])
            for (part, source, _), move in zip(steps, np.diff(laid, axis=0), strict=True):
                moves[part, source] = moves.get((part, source), 0.0) + move / len(members)
        respecified = any(revisions[member].last == "specification" for member in members)
        last: Part = "specification" if respecified else "re_estimation"
        bases: dict[Part, Basis] = {"software": "before", "re_estimation": "updated"}
        mean, pooled = pool.summary.mean, []
        for part, source in sorted(moves, key=lambda key: list(PARTS).index(key[0])):
            mean = mean + moves[part, source]
            pooled += [Step(part, source, bases.get(part, "revised"), mean)] if part != last else []
        return Revision(pooled, last, ["Each part is the average of its members'."], revisions[members[0]].columns)


def _not_split(reason: str) -> Revision:
    return Revision([], "not_split", [f"The revision is not split into causes. {reason}"])


def _without_states(record: ForecastRecord) -> ForecastRecord:
    return replace(record, models={name: replace(model, states=[]) for name, model in record.models.items()})
