"""Refusals that model families share."""

from collections.abc import Mapping, Sequence

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel
from macrofan.errors import InputError
from macrofan.settings import require_known

MAX_DRAWS = 1_000_000
MAX_KEPT_BYTES = 2 * 2**30


def per_variable(
    setting: float | Mapping[str, float] | None, names: Sequence[str], default: float | Floats, key: str
) -> Floats:
    """A setting given as one number or as a table by variable, in the order of `names`."""
    values = np.full(len(names), default, dtype=float)
    if isinstance(setting, Mapping):
        require_known(list(setting), names, "variable", key)
        return np.array([setting.get(name, fallback) for name, fallback in zip(names, values, strict=True)])
    return values if setting is None else np.full(len(names), float(setting))


def require_observations(panel: Panel, lags: int, needed: int, steps: int = 1) -> None:
    found = len(panel.usable_rows(lags, steps))
    if found < needed:
        raise InputError(
            f"Too few observations: {', '.join(panel.names[:5])} from {panel.start} to {panel.end} leave {found} "
            f"after lags and excluded periods, and this model needs {needed}. Lengthen the sample or use fewer lags."
        )


class IdleExogenousError(InputError):
    """An exogenous variable whose effect cannot be estimated. A run may leave out such a dummy and check again."""

    def __init__(self, name: str, fault: str) -> None:
        super().__init__(
            f"{name} {fault} over the periods that the model explains. Remove it or change the sample.", ("exogenous",)
        )
        self.name, self.fault = name, fault


def require_exogenous_variation(panel: Panel, lags: int, steps: int = 1) -> None:
    """A dummy may be on only in periods that serve as initial conditions, or that follow an excluded range."""
    require_exogenous_variation_in(panel, panel.usable_rows(lags, steps))


def require_exogenous_variation_in(panel: Panel, rows: Integers) -> None:
    block, names = panel.exogenous_at(rows), list(panel.exogenous)
    if constant := [name for name, spread in zip(names, np.ptp(block, axis=0), strict=True) if spread == 0]:
        raise IdleExogenousError(constant[0], "is constant")
    if len(names) > 1 and (involved := dependent_columns(block, names, 1e-9)):
        raise IdleExogenousError(involved[-1], f"follows exactly from {', '.join(involved[:-1])}")


def require_latest_values(panel: Panel, lags: int) -> None:
    """An excluded period, or any in a model that accepts gaps, may have no value unless the forecast starts from it."""
    latest = panel.values[-lags:]
    if missing := np.argwhere(np.isnan(latest)).tolist():
        row, column = missing[-1]
        back = len(latest) - 1 - row
        why = ", and" if panel.included[-1 - back] else ". That period is excluded, but"
        raise InputError(
            f"{panel.names[column]} has no value for {panel.end - back}{why} the forecast starts from it. "
            "Fill the gap with `interpolate = 1` on this variable, or use fewer lags."
        )


def require_memory(draws: int, numbers_per_draw: int) -> None:
    if 8 * draws * numbers_per_draw > MAX_KEPT_BYTES:
        raise InputError(
            f"{draws:,} draws of this model would take {8 * draws * numbers_per_draw / 2**30:.1f} GB; the limit is "
            f"{MAX_KEPT_BYTES // 2**30} GB. Use at most {MAX_KEPT_BYTES // (8 * numbers_per_draw):,} draws.",
            ("draws",),
        )


def require_variation(panel: Panel) -> None:
    """Refuse a variable that is constant, or an exact linear function of the others."""
    names = [*panel.names, *panel.exogenous]
    values = np.hstack([panel.values, panel.exogenous_at(np.arange(len(panel)))])[panel.included]
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < 3:
        return
    span = f"from {panel.start} to {panel.end}"
    if constant := constant_columns(values, names):
        raise InputError(
            f"{constant[0]} is constant {span}, so there is nothing to estimate. Remove it or change the sample."
        )
    if involved := dependent_columns(values, names, 1e-9):
        raise InputError(
            f"{', '.join(involved[:-1])} and {involved[-1]} are collinear {span}: one follows exactly from the rest. "
            "Remove one of them."
        )


def constant_columns(block: Floats, names: Sequence[str]) -> list[str]:
    flat = block.std(axis=0) <= 1e-10 * np.abs(block).max(axis=0)
    return [name for name, is_flat in zip(names, flat, strict=True) if is_flat]


def dependent_columns(block: Floats, names: Sequence[str], tolerance: float) -> list[str]:
    """The names, once each, of the columns that take part in an exact linear relation, a constant allowed."""
    # With no more rows than columns, dependence is a matter of counting and says nothing about the series.
    if len(block) <= block.shape[1]:
        return []
    centred = block - block.mean(axis=0)
    spread = centred.std(axis=0)
    _, singular, directions = np.linalg.svd(centred / np.where(spread > 0, spread, 1), full_matrices=False)
    involved = (np.abs(directions[singular <= tolerance * singular[0]]) > 1e3 * tolerance).any(axis=0)
    return list(dict.fromkeys(name for name, takes_part in zip(names, involved, strict=True) if takes_part))
