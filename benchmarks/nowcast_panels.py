"""US GDP growth with a small and a full panel of FRED-MD from 1985, for the nowcasting benchmarks."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import shared_file
from macrofan.arrays import Floats
from macrofan.data.indicators import Indicators
from macrofan.data.panel import Panel, Variable
from macrofan.data.transforms import FILE_CODES
from macrofan.kernels.factor_precision import WINDOW
from macrofan.models.families.nowcast.smoother import FactorParameters

GROWTH = [
    *("INDPRO", "IPBUSEQ", "PAYEMS", "CE16OV", "CLAIMSx", "W875RX1", "DPCERA3M086SBEA", "CMRMTSPLx", "RETAILx"),
    *("HOUST", "PERMIT", "AMDMNOx", "ANDENOx", "BUSINVx", "CPIAUCSL", "S&P 500"),
]
CHANGES = ["UNRATE", "CUMFNS", "AWHMAN", "UMCSENTx", "BAA", "FEDFUNDS"]
SMALL_CODES = dict.fromkeys(GROWTH, 5) | dict.fromkeys(CHANGES, 2)


def monthly(size: str) -> pd.DataFrame:
    """The transformed series of the "small" or the "full" panel; `.attrs["codes"]` has their FRED-MD codes."""
    table = pd.read_csv(shared_file("data/fred/fred-md-2026-02.csv"), index_col=0).dropna(how="all")
    codes = SMALL_CODES if size == "small" else {str(name): int(code) for name, code in table.iloc[0].items()}
    levels = table.iloc[1:].set_axis(pd.to_datetime(table.index[1:]).to_period("M"))
    frame = pd.DataFrame({name: _transformed(levels[name], code) for name, code in codes.items()})
    frame = frame[frame.index >= pd.Period("1985-01")]
    frame.attrs["codes"] = codes
    return frame


def _transformed(series: Any, code: int) -> Any:
    if code == 7:
        return 100 * (series / series.shift()).diff()
    series = 100 * np.log(series) if code >= 4 else series
    for _ in range((code - 1) % 3):
        series = series.diff()
    return series


def gdp_growth() -> "pd.Series[float]":
    table = pd.read_csv(shared_file("data/fred/fred-qd-2026-02.csv"), index_col=0)["GDPC1"].iloc[2:].dropna()
    growth: pd.Series[float] = _transformed(table.set_axis(pd.to_datetime(table.index).to_period("Q")), 5) * 4
    return growth[growth.index >= pd.Period("1985Q1")]


def panel_of(indicators: pd.DataFrame, gdp: "pd.Series[float]") -> Panel:
    side = Indicators(
        start=indicators.index[0],
        values=indicators.to_numpy(),
        variables=tuple(Variable(str(name), FILE_CODES[indicators.attrs["codes"][name]]) for name in indicators),
        groups=("all",) * indicators.shape[1],
        months_per_period=3,
        lead=len(indicators) - 3 * len(gdp),
    )
    variables = (Variable("gdp", "log_difference", 400),)
    return Panel(start=gdp.index[0], variables=variables, values=np.asarray(gdp, dtype=float)[:, None], side=(side,))


def plain_parameters(series: int) -> FactorParameters:
    """One factor and one quarterly series, at round figures."""
    weights = np.array([[1.0, 2.0, 3.0, 2.0, 1.0]])
    return FactorParameters(
        loadings=np.full((series, 1), 0.5),
        transition=np.array([[0.6]]),
        covariance=np.eye(1),
        persistence=np.full(series, 0.2),
        variance=np.full(series, 0.5),
        weights=weights,
        error_weights=weights,
    )


def standardised_grid(indicators: pd.DataFrame, gdp: "pd.Series[float]") -> Floats:
    """As `Smoothed` takes it, after four empty months."""
    frame = indicators.assign(GDP=gdp.set_axis(pd.PeriodIndex(gdp.index).asfreq("M", "E")))
    values = ((frame - frame.mean()) / frame.std()).to_numpy()
    return np.pad(values, ((WINDOW - 1, 0), (0, 0)), constant_values=np.nan)
