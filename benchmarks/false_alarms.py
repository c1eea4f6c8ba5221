"""How often the checks speak on ordinary data. Run it as a module for the tables of docs/checks.md."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.harness import shared_file
from macrofan import run_forecast
from macrofan.api.data import load_sources
from macrofan.api.studies import as_study
from macrofan.data.dataset import Sources
from macrofan.errors import EstimationError, InputError
from macrofan.forecasting.checks import check_data
from macrofan.forecasting.checks.answer import MEDIAN_OPENING
from macrofan.forecasting.checks.bands import BAND_OPENING, LOST_OPENING
from macrofan.forecasting.study_data import study_data

FILES = {"FRED-MD": "data/fred/fred-md-2026-02.csv", "FRED-QD": "data/fred/fred-qd-2026-02.csv"}
SAMPLES = {"FRED-MD": ("1985-01", "2019-12"), "FRED-QD": ("1985Q1", "2019Q4")}
# Published without adjustment, so the check should speak.
UNADJUSTED = {
    "data/euro/bis-cpi-greece-croatia.csv": ["M:GR:628", "M:HR:628"],
    "data/euro/croatia-quarterly.csv": ["real_gdp_nsa", "cpi"],
    "data/euro/greece-monthly.csv": ["cpi"],
    "data/formats/ons-rpi.csv": ["CDKO"],
}
# Adjusted, and from other publishers.
ADJUSTED = ("data/euro/eurostat-real-gdp-30-countries.csv", "data/euro/eurostat-manufacturing-output.csv")
MODELS = {"minnesota": {"kind": "minnesota_var", "draws": 1000}, "conjugate": {"kind": "conjugate_var", "draws": 1000}}
SYSTEMS, SIZE = 100, 4


def names_in(sources: Sources) -> list[str]:
    return list(dict.fromkeys(series.name for each in sources.latest.values() for series in each.data.series))


def flagged(sources: Sources, names: list[str], transform: str, **sample: Any) -> tuple[int, dict[str, list[str]]]:
    """Each series as a study of its own: how many could be checked, and by check those that it spoke of."""
    count = 0
    found: dict[str, list[str]] = {"seasonality": [], "extreme_values": []}
    for name in names:
        study = {"sample": sample, "variables": {name: {"transform": transform}}, "models": {"m": {"kind": "var"}}}
        try:
            concerns = check_data(study_data(as_study(study), sources))
        except InputError:
            continue
        count += 1
        for check in {each.check for each in concerns}:
            found.setdefault(check, []).append(name)
    return count, found


def data_rows() -> Iterator[list[object]]:
    for title, file in FILES.items():
        sources, (start, end) = load_sources([shared_file(file)]), SAMPLES[title]
        for label, sample in {f"to {end}": {"end": end}, f"{start} to {end}": {"start": start, "end": end}}.items():
            count, found = flagged(sources, names_in(sources), "from_file", **sample)
            yield [f"{title}, {label}", count, *(f"{len(names)}: {', '.join(names)}" for names in found.values())]
        count, found = flagged(sources, names_in(sources), "from_file")
        seasonal = found["seasonality"]
        yield [f"{title}, with 2020", count, f"{len(seasonal)}: {', '.join(seasonal)}", len(found["extreme_values"])]
    for title, files in (("Eurostat, adjusted", dict.fromkeys(ADJUSTED)), ("Unadjusted", UNADJUSTED)):
        total = seasonal_count = 0
        for file, chosen in files.items():
            sources = load_sources([shared_file(file)])
            count, found = flagged(sources, chosen or names_in(sources), "log_difference")
            total, seasonal_count = total + count, seasonal_count + len(found["seasonality"])
        yield [title, total, seasonal_count, ""]


def answer_rows() -> Iterator[list[object]]:
    """Random systems of series in their files' own transforms, forecast 12 periods from origins in calm times."""
    rng = np.random.default_rng(0)
    for title, file in FILES.items():
        sources = load_sources([shared_file(file)])
        warnings: list[list[str]] = []
        while len(warnings) < SYSTEMS * len(MODELS):
            year, part = rng.integers(1995, 2020), "-12" if title == "FRED-MD" else "Q4"
            sample = {"start": f"{year - rng.choice([15, 30])}{part}", "end": f"{year}{part}"}
            variables = {str(name): {"transform": "from_file"} for name in rng.choice(names_in(sources), SIZE, False)}
            try:
                result = run_forecast({"sample": sample, "variables": variables, "models": MODELS}, sources)
            except (InputError, EstimationError):
                continue
            warnings += [model.findings.warnings for model in result.record.models.values()]
        counts = [
            sum(any(text.startswith(opening) for text in texts) for texts in warnings)
            for opening in (MEDIAN_OPENING, (BAND_OPENING, LOST_OPENING))
        ]
        yield [title, len(warnings), *counts]


def print_table(columns: list[str], rows: Iterator[list[object]]) -> None:
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    for row in rows:
        print("| " + " | ".join(str(cell).removesuffix(": ") for cell in row) + " |", flush=True)
    print()


if __name__ == "__main__":
    print_table(["Data", "Series", "Called seasonal", "With extreme values"], data_rows())
    print_table(["Data", "Forecasts", "Median in place of the mean", "Band far outside the sample"], answer_rows())
