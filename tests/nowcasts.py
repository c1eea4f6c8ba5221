"""Simulated mixed-frequency data for the nowcasting models."""

import numpy as np
import pandas as pd

from macrofan.data.dataset import Dataset, Series
from macrofan.data.indicators import Indicators
from macrofan.data.panel import Panel, Variable

KINDS = ("dynamic_factor", "bridge", "blocked_var")
NAMES = ("a", "b", "c", "d", "e", "f")
GROUPS = {"hard": list(NAMES[:4]), "soft": list(NAMES[4:])}
LOADINGS = np.array([1.0, 0.8, -0.7, 0.9, 0.6, 0.5, 1.2, -0.6])


def simulate(quarters=80, seed=0):
    """Six monthly changes (months, 6) and two quarterly ones (quarters, 2) on one factor; errors have AR 0.3."""
    rng = np.random.default_rng(seed)
    states = rng.standard_normal((3 * quarters + 30, 9)) * [1, *[0.7] * 8]
    for month in range(1, len(states)):
        states[month] += states[month - 1] * [0.7, *[0.3] * 8]
    latent = states[:, :1] * LOADINGS + states[:, 1:]
    figures = [np.array([1, 2, 3, 2, 1]) @ latent[end - 5 : end, 6:] / 9 for end in range(33, len(latent) + 1, 3)]
    return latent[30:, :6] + np.arange(6), np.array(figures) + np.array([2.0, 1.0])


def make_nowcast_panel(monthly, quarterly, **fields):
    """From 1990Q1. The months may run past the quarters."""
    side = Indicators(
        start=pd.Period("1990-01"),
        values=monthly,
        variables=tuple(Variable(name, "level" if name == "f" else "difference") for name in NAMES),
        groups=tuple(group for group, names in GROUPS.items() for _ in names),
        months_per_period=3,
        lead=len(monthly) - 3 * len(quarterly),
    )
    variables = tuple(Variable(name, "difference") for name in ("gdp", "costs")[: quarterly.shape[1]])
    return Panel(start=pd.Period("1990Q1"), variables=variables, values=quarterly, side=(side,), **fields)


def nowcast_dataset(monthly, quarterly):
    """Levels whose differences are the given values, from 1990."""

    def series(names, frequency, start, changes):
        levels = np.vstack([np.zeros(changes.shape[1]), changes.cumsum(axis=0)])
        return [Series(name, frequency, pd.Period(start), each) for name, each in zip(names, levels.T, strict=False)]

    months, quarters = (
        series(NAMES, "monthly", "1989-12", monthly),
        series(("gdp", "costs"), "quarterly", "1989Q4", quarterly),
    )
    return Dataset((*months, *quarters))


def nowcast_study(models=None, variables=("gdp", "costs"), **fields):
    return {
        "horizon": 3,
        "variables": {name: {"transform": "difference"} for name in variables},
        "indicators": {group: {"series": names, "transform": "difference"} for group, names in GROUPS.items()},
        "models": models or {kind: {"kind": kind, "draws": 500} for kind in KINDS},
        **fields,
    }
