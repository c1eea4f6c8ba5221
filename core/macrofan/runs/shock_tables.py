"""responses.csv and decomposition.csv."""

import numpy as np
import pandas as pd

from macrofan.data.periods import period_labels
from macrofan.forecasting.engine import ModelForecast
from macrofan.forecasting.shocks.record import ShockDraws, ShockRecord
from macrofan.models.predictive import CSV_QUANTILES, Summary
from macrofan.models.var_draws import BASELINE


def responses_frame(model: ModelForecast, shocks: ShockRecord, draws: ShockDraws) -> pd.DataFrame:
    summary = Summary.of_draws(draws.responses[:, : shocks.horizon + 1])
    labels = [[model.name], shocks.names, model.variables, range(shocks.horizon + 1)]
    frame = pd.MultiIndex.from_product(labels, names=["model", "shock", "variable", "horizon"]).to_frame(index=False)
    quantiles = {f"q{round(100 * each):02d}": summary.quantile(each).T.ravel() for each in CSV_QUANTILES}
    return frame.assign(mean=summary.mean.T.ravel(), **quantiles)


def decomposition_frame(model: ModelForecast, shocks: ShockRecord) -> pd.DataFrame:
    """A period without data has no parts."""
    values = np.stack(list(shocks.parts.values()), axis=2).swapaxes(0, 1)
    labels = [[model.name], model.variables, period_labels(shocks.start, values.shape[1]), list(shocks.parts)]
    frame = pd.MultiIndex.from_product(labels, names=["model", "variable", "period", "part"]).to_frame(index=False)
    return frame.assign(value=values.ravel())[np.repeat(~np.isnan(shocks.parts[BASELINE].T.ravel()), len(shocks.parts))]
