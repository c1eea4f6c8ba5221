"""The data sets on which forecast skill is measured."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.harness import shared_file
from macrofan.api.data import load_sources
from macrofan.data.dataset import Sources
from macrofan.data.panel import Panel
from macrofan.demo import DATA_FILE
from macrofan.forecasting.model_input import model_input
from macrofan.forecasting.study_data import study_data
from macrofan.study.files import validated
from macrofan.study.schema import Study


@dataclass(frozen=True)
class Economy:
    name: str
    # A path, or a name under ../shared.
    file: Path | str
    variables: dict[str, dict[str, Any]]
    start: str
    first_origin: str
    last_origin: str
    # Forecasts are made at one origin in this many, and at every quarter's end in 2020 and 2021.
    spacing: int
    horizons: tuple[int, ...] = (1, 4, 8)

    def sources(self) -> Sources:
        return load_sources([shared_file(self.file) if isinstance(self.file, str) else self.file])

    def study(self, model: dict[str, Any], **sample: Any) -> Study:
        fields = {"variables": self.variables, "sample": {"start": self.start, **sample}, "models": {"model": model}}
        return validated(Study, {"horizon": max(self.horizons), **fields})

    def panel(self) -> Panel:
        return model_input(study_data(self.study({"kind": "historical_mean"}), self.sources()), "model").panel

    def origins(self) -> list[pd.Period]:
        every = pd.period_range(pd.Period(self.first_origin), pd.Period(self.last_origin))
        pandemic = (every.year // 2 == 1010) & (every.asfreq("M").month % 3 == 0)
        return [origin for at, origin in enumerate(every) if at % self.spacing == 0 or pandemic[at]]


def growth(series: str, scale: float = 400) -> dict[str, Any]:
    return {"series": series, "transform": "log_difference", "scale": scale}


def level(series: str, scale: float = 1) -> dict[str, Any]:
    return {"series": series, "scale": scale}


_US = {
    "gdp": growth("GDPC1"),
    "inflation": growth("CPIAUCSL"),
    "unemployment": level("UNRATE"),
    "rate": level("FEDFUNDS"),
}
_US_MORE = {"consumption": growth("PCECC96"), "investment": growth("FPIx"), "yield": level("GS10")}
_US_MONTHLY = _US | {"gdp": growth("INDPRO", 1200), "inflation": growth("CPIAUCSL", 1200)}
# October 2025 was never published.
_US_MONTHLY = {name: spec | {"interpolate": 1} for name, spec in _US_MONTHLY.items()}
UK_VARIABLES = {"gdp": growth("gdpkp"), "inflation": growth("cpisa"), "unemployment": level("unemp", 100)}
_GERMANY = {name: growth(name) for name in ("gdp_real", "cons_hh_defl", "inv_real", "exports_real")}

US_4 = Economy("US, 4 variables", DATA_FILE, _US, "1959Q2", "1985Q1", "2025Q2", 1)
US_7 = Economy("US, 7 variables", DATA_FILE, _US | _US_MORE, "1959Q2", "1985Q1", "2025Q2", 3)
_US_GROWTH = ["PCECTPI", "PAYEMS", "CE16OV", "CES3000000008x", "CLAIMSx", "HOUST", "INDPRO", "M2REAL", "EXUSUKx"]
_US_ALL = (
    _US | _US_MORE | {name: growth(name) for name in _US_GROWTH} | {name: level(name) for name in ("GS1", "AWHMAN")}
)
ECONOMIES = (
    US_4,
    US_7,
    Economy("US, 18 variables", DATA_FILE, _US_ALL, "1959Q2", "1985Q1", "2025Q2", 7),
    Economy(
        "US, monthly", "data/fred/fred-md-2026-02.csv", _US_MONTHLY, "1959-02", "1985-01", "2025-06", 11, (3, 12, 24)
    ),
    Economy(
        "UK", "data/uk/uk-quarterly.csv", UK_VARIABLES | {"rate": level("bank_rate")}, "1990Q2", "2005Q1", "2023Q3", 1
    ),
    Economy(
        "Germany",
        "data/euro/germany-quarterly.csv",
        _GERMANY | {"yield": level("yield_10y")},
        "1995Q2",
        "2008Q1",
        "2025Q2",
        1,
    ),
)
