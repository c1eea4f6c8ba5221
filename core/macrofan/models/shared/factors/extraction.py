"""The two-step factors of Bernanke, Boivin and Eliasz (2005), as further columns of a panel."""

from dataclasses import dataclass, replace

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.panel import FactorGroup, Panel, Variable
from macrofan.errors import InputError
from macrofan.models.shared.factors.components import Components, principal_components, usable_series


@dataclass(frozen=True, eq=False)
class Factors:
    """Everything estimated is held, so that a later or revised panel gives factors of the same meaning."""

    groups: dict[str, Components]
    names: tuple[str, ...]
    # (1 + observed variables, factors): the part of each component that the observed variables explain.
    overlap: Floats
    # Of what is left, so that each factor has unit variance in the sample.
    sd: Floats

    def values(self, panel: Panel) -> Floats:
        """(periods, factors); zero, the average, in a period for which a group has no data at all."""
        scores = _scores(self.groups, panel)
        return np.where(np.isnan(scores), 0.0, (scores - _with_constant(panel) @ self.overlap) / self.sd)

    def augment(self, panel: Panel) -> Panel:
        """The panel with the factors as its last variables."""
        if not self.names:
            return panel
        added = tuple(Variable(name, unit="standard deviations") for name in self.names)
        values = np.hstack([panel.values, self.values(panel)])
        return replace(panel.without(FactorGroup), variables=panel.variables + added, values=values)


def check_factors(panel: Panel) -> int:
    """Refuse a group that is too small, and return the least number of factors that extraction can give."""
    for name, group in panel.factor_groups.items():
        usable_series(name, group, panel.included)
    return sum(1 if group.count == "bai_ng" else group.count for group in panel.factor_groups.values())


def extract_factors(panel: Panel) -> Factors:
    """Factors of each of the panel's groups, uncorrelated with its variables; there may be no groups."""
    groups = {name: principal_components(name, group, panel.included) for name, group in panel.factor_groups.items()}
    names = tuple(f"{name} factor {number + 1}" for name, group in groups.items() for number in range(group.count))
    scores, observed = _scores(groups, panel), _with_constant(panel)
    overlap, sd = np.empty((observed.shape[1], len(names))), np.empty(len(names))
    for column, name in enumerate(names):
        rows = panel.included & ~np.isnan(scores[:, column])
        norms = np.linalg.norm(observed[rows], axis=0)
        overlap[:, column] = np.linalg.lstsq(observed[rows] / norms, scores[rows, column], rcond=None)[0] / norms
        sd[column] = (scores[rows, column] - observed[rows] @ overlap[:, column]).std()
        if sd[column] < 1e-6:
            raise InputError(
                f"Nothing is left of {name} once the model's own variables are taken out of it. Take fewer factors, "
                "add other series to the group, or use fewer variables.",
                ("factors",),
            )
    return Factors(groups, names, overlap, sd)


def _scores(groups: dict[str, Components], panel: Panel) -> Floats:
    blocks = [group.scores(panel.factor_groups[name].values) for name, group in groups.items()]
    return np.hstack([np.empty((len(panel), 0)), *blocks])


def _with_constant(panel: Panel) -> Floats:
    return np.column_stack([np.ones(len(panel)), panel.values])
