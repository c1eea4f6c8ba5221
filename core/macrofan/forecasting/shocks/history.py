"""What each shock of a VAR has added to each variable, period by period."""

from collections.abc import Sequence

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel
from macrofan.forecasting.conditioning import loading_matrix, orthonormal_basis
from macrofan.forecasting.shocks.dynamics import as_modelled, responses_to
from macrofan.models.linear import LinearForecast
from macrofan.models.var_draws import EXCLUDED, EXTREMES, FLOOR, UNIDENTIFIED, VarDraws

_CHUNK_NUMBERS = 2_000_000
# A draw whose parts are this many times the usual draw's is explosive: they cancel, and would swamp the mean.
_RUNAWAY = 10


def var_history(
    draws: VarDraws, owners: Integers, columns: Floats, names: Sequence[str], panel: Panel, surprises: Floats
) -> tuple[dict[str, Floats], int]:
    """Mean parts (periods from the panel's start, variables), bar the baseline; and how many draws were left out.

    `surprises` (periods after the panel, variables) are what is known of them less their forecast, and otherwise NaN.
    """
    periods, size = len(draws.explained) + len(surprises), len(panel.names)
    step = max(_CHUNK_NUMBERS // (periods * len(draws.names) * (len(names) + len(draws.exogenous) + 4)), 1)
    chunks = []
    for first in range(0, len(owners), step):
        chunk = slice(first, first + step)
        labels, effects = _effects(draws, owners[chunk], columns[chunk], names, panel, surprises)
        chunks.append(effects[:, :, :size])
    effects = np.concatenate(chunks)
    reach = np.abs(effects).max(axis=(1, 3))
    usual = (reach <= _RUNAWAY * np.median(reach, axis=0)).all(axis=1)
    mean = np.pad(effects[usual].mean(axis=0), ((len(panel) + len(surprises) - periods, 0), (0, 0), (0, 0)))
    return dict(zip(labels, np.moveaxis(mean, 2, 0), strict=True)), int((~usual).sum())


def _effects(
    draws: VarDraws, owners: Integers, columns: Floats, names: Sequence[str], panel: Panel, surprises: Floats
) -> tuple[list[str], Floats]:
    """(draws, periods, equations, parts)"""
    past, impact, seen = draws.past(owners), draws.impact[owners], len(draws.explained)
    residuals = np.concatenate([past.residuals, _expected_residuals(draws, owners, surprises)], axis=1)
    rows = len(panel) - seen + np.arange(residuals.shape[1])
    unexplained = np.pad(~draws.explained, (0, len(surprises)))
    extreme = unexplained & np.isin(rows, panel.unexplained_rows)
    explained = residuals * ~unexplained[:, None]
    shocks, impacts = explained @ np.linalg.solve(impact.mT, columns), impact @ columns
    inputs = {name: shocks[..., [shock]] * impacts[:, None, :, shock] for shock, name in enumerate(names)}
    if len(names) < len(draws.names):
        inputs[UNIDENTIFIED] = explained - shocks @ impacts.mT
    for name, flags in ((EXTREMES, extreme), (EXCLUDED, unexplained & ~extreme)):
        if flags.any():
            inputs[name] = residuals * flags[:, None]
    width = draws.coefficients.shape[2]
    for column, (name, coefficients) in enumerate(draws.exogenous.items()):
        effect = np.repeat(coefficients[owners, None], len(rows), axis=1)
        if past.coefficients is not None:
            effect[:, :seen] = past.coefficients[..., width + column]
        label = f"{name} (exogenous)" if name in inputs else name
        path = panel.exogenous[name]
        path = np.diff(path, prepend=np.nan) if name in draws.exogenous_changes else path
        inputs[label] = effect * _from_usual(path[rows], seen)[:, None]
    drifting = None if past.coefficients is None else past.coefficients[..., :width]
    effects = _propagated(np.stack(list(inputs.values()), axis=3), draws.coefficients[owners], drifting)
    effects = as_modelled(draws, effects)
    if past.shadow_gaps is None:
        return list(inputs), effects
    held_up = np.pad(-past.shadow_gaps, ((0, 0), (0, len(surprises)), (0, 0)))
    return [*inputs, FLOOR], np.concatenate([effects, held_up[..., None]], axis=3)


def _from_usual(values: Floats, seen: int) -> Floats:
    """A dummy counts from 0, and anything else from its average over the sample."""
    usual = 0.0 if np.nanmedian(values[:seen]) == 0 else np.nanmean(values[:seen])
    return np.asarray(np.nan_to_num(values - usual))


def _expected_residuals(draws: VarDraws, owners: Integers, surprises: Floats) -> Floats:
    """The most likely errors (draws, periods, equations) behind a ragged edge or a nowcast."""
    residuals = np.zeros((len(owners), len(surprises), len(draws.names)))
    known = np.flatnonzero(~np.isnan(surprises))
    if len(known):
        reach, impact = int(known[-1]) // surprises.shape[1] + 1, draws.impact[owners]
        responses = responses_to(draws, owners, impact, reach)[:, :, : surprises.shape[1]]
        form = LinearForecast(mean=responses[..., 0], responses=responses)
        basis, inverse_root = orthonormal_basis(loading_matrix(form, slice(None), reach)[:, known])
        errors = basis @ (inverse_root @ surprises.ravel()[known])[..., None]
        residuals[:, :reach] = errors.reshape(len(owners), reach, -1) @ impact.mT
    return residuals


def _propagated(inputs: Floats, coefficients: Floats, drifting: Floats | None) -> Floats:
    """`inputs` (draws, periods, equations, parts) through the lags: by `drifting` while it lasts."""
    count, periods, size, parts = inputs.shape
    width = coefficients.shape[2]
    # Newest first, so that each period's lags are one slice.
    stacked = np.zeros((count, periods * size + width, parts))
    for period in range(periods):
        top = (periods - period) * size
        now = drifting[:, period] if drifting is not None and period < drifting.shape[1] else coefficients
        stacked[:, top - size : top] = inputs[:, period] + now @ stacked[:, top : top + width]
    return stacked[:, : periods * size].reshape(inputs.shape)[:, ::-1]
