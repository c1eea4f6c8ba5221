"""Choose a DSGE-VAR's lag length and the weight of its prior by marginal density."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrofan.dsge.estimate import Estimate, laplace
from macrofan.dsge.likelihood import VarLikelihood
from macrofan.dsge.mode import Mode
from macrofan.exhibits import Cell, Chart, Exhibit, Line, Table
from macrofan.models.shared.regression.system import System

SECTION = "Weight of the DSGE prior"


@dataclass(frozen=True, eq=False)
class Candidate:
    system: System
    likelihood: VarLikelihood
    modes: Sequence[Mode]
    # None while it has only been screened.
    estimate: Estimate | None = None

    @property
    def weight(self) -> float:
        return self.likelihood.weight

    @property
    def log_marginal(self) -> float:
        drawn = self.estimate.log_marginal if self.estimate else None
        return laplace(self.modes) if drawn is None else drawn


def best_of(candidates: Sequence[Candidate]) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.log_marginal)


def choice_notes(candidates: Sequence[Candidate], screened: bool) -> list[str]:
    best = best_of(candidates)
    if len(candidates) == 1:
        return []
    method = "Laplace's approximation to the marginal density" if screened else "The marginal density"
    notes = [f"{method} is highest with {_lags(best.system.lags)} and a weight of {best.weight:g}."]
    if any(candidate.estimate and candidate.estimate.log_marginal is None for candidate in candidates):
        notes.append("At some weights the draws were too few for a marginal density, so Laplace's stands in.")
    rivals = [candidate.weight for candidate in candidates if candidate.system is best.system]
    if len(rivals) > 1 and best.weight in (min(rivals), max(rivals)):
        notes.append("That weight is at an end of the grid; one beyond it, given in `weight_grid`, may fit better.")
    return notes


def weight_exhibits(candidates: Sequence[Candidate]) -> list[Exhibit]:
    if len(candidates) == 1:
        return []
    best, lines = best_of(candidates), []
    rows: list[list[Cell]] = []
    for lags in sorted({candidate.system.lags for candidate in candidates}):
        own = sorted((each for each in candidates if each.system.lags == lags), key=lambda each: each.weight)
        values = np.array([each.log_marginal for each in own])
        lines.append(Line(name=_lags(lags), x=[each.weight for each in own], y=values))
        top = best_of(own)
        least, check = top.likelihood.sample.least_weight, top.estimate.laplace if top.estimate else None
        figures = [least, top.weight, (top.weight - least) / least, top.log_marginal, check]
        rows.append([lags, *figures, top.log_marginal - best.log_marginal])
    chart = Chart(
        title="Marginal density against the weight",
        x_label="weight of the DSGE prior, in multiples of the sample",
        y_label="log marginal density",
        lines=lines,
        log_x=True,
        marks={f"Chosen: {best.weight:g}": best.weight},
        note=f"A peak at a low weight means that the data reject the model's restrictions. At the chosen weight, "
        f"{best.weight / (1 + best.weight):.0%} of the information in the VAR comes from the DSGE model.",
    )
    table = Table(
        title="Best weight for each lag length",
        columns=[
            "Lags",
            "Least weight",
            "Best weight",
            "Excess, in least weights",
            "Log marginal density",
            "Laplace",
            "Log Bayes factor",
        ],
        rows=rows,
        note="The prior is proper from the least weight on. Bayes factors are against the best row; a log of "
        f"-{math.log(10):.1f} means odds of one to ten. All rows explain the same observations.",
    )
    return [Exhibit(SECTION, chart), Exhibit(SECTION, table)]


def _lags(count: int) -> str:
    return f"{count} lag{'s' * (count > 1)}"
