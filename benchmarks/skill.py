"""Forecast skill: the recommended model against a Minnesota VAR and the Bank of England's bvar. See docs/skill.md."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks.economies import ECONOMIES, Economy
from benchmarks.harness import Row
from benchmarks.uk_real_time import real_time_rows
from macrofan.arrays import Flags, Floats
from macrofan.data.panel import Panel
from macrofan.forecasting.engine import predict
from macrofan.forecasting.model_input import model_input
from macrofan.forecasting.study_data import study_data
from macrofan.models.base import FitContext

# Scores average over many origins, so each needs fewer draws than a published forecast.
RECOMMENDED = {"kind": "recommended", "draws": 300}
BASELINE = {"kind": "minnesota_var", "draws": 1000, "chains": 1, "burn_in": 100}
PEER_DRAWS, PEER_TUNED_EVERY = 500, 8
WINDOWS = {"to 2007": (0, 2007), "2008-19": (2008, 2019), "2022-25": (2022, 2025), "outside 2020-21": (0, 2025)}

# Takes an origin, and gives (draws, horizon, variables).
Forecaster = Callable[[pd.Period], Floats]


@dataclass(frozen=True)
class Scores:
    """Each is (origins, horizons, variables), and NaN where there is no outturn yet."""

    crps: Floats
    inside_90: Floats
    inside_68: Floats


def measure() -> list[Row]:
    return [*(row for economy in ECONOMIES for row in economy_rows(economy)), *real_time_rows(RECOMMENDED)]


def economy_rows(economy: Economy) -> Iterator[Row]:
    panel = economy.panel()
    year = "2020Q1:2020Q4" if panel.per_year == 4 else "2020-01:2020-12"
    baseline = score(economy, panel, ours(economy, BASELINE, exclude=[year]))
    own = score(economy, panel, ours(economy, RECOMMENDED))
    peer = score(economy, panel, bvar_forecaster(panel, max(economy.horizons))) if find_spec("bvar") else None
    for window, cells in windows(economy).items():
        if not cells.any():
            continue
        covered = (np.nanmean(each[cells]) for each in (own.inside_90, own.inside_68, baseline.inside_68))
        yield Row(
            case=f"{economy.name}, {window}: CRPS relative to minnesota_var",
            ours=relative(own, baseline, cells),
            unit="",
            peer="bvar" if peer else "",
            theirs=relative(peer, baseline, cells) if peer else None,
            note="The 90% bands cover {:.1%} and the 68% bands {:.1%}; minnesota_var's 68% cover {:.1%}".format(
                *covered
            ),
        )


def windows(economy: Economy) -> dict[str, Flags]:
    """By the year forecast. The pandemic has every forecast for 2020 or 2021, and those made up to 2021Q3."""
    origins = economy.origins()
    years = np.array([[(origin + step).year for step in economy.horizons] for origin in origins])
    made = np.array([pd.Period("2020Q1") <= origin.asfreq("Q") <= pd.Period("2021Q3") for origin in origins])
    pandemic = (years // 2 == 1010) | made[:, None]
    spans = {name: (first <= years) & (years <= last) & ~pandemic for name, (first, last) in WINDOWS.items()}
    return spans | {"2020-21": pandemic}


def relative(scores: Scores, baseline: Scores, cells: Flags) -> float:
    """The geometric mean, over variables and horizons, of the ratio of average scores."""
    own, other = (np.nansum(each.crps * cells[..., None], axis=0) for each in (scores, baseline))
    return float(np.exp(np.log(own[other > 0] / other[other > 0]).mean()))


def score(economy: Economy, panel: Panel, forecaster: Forecaster) -> Scores:
    steps, rows = np.array(economy.horizons), []
    values = np.vstack([panel.values, np.full((2 * steps.max(), len(panel.names)), np.nan)])
    for origin in economy.origins():
        draws, outturn = (
            np.sort(forecaster(origin)[:, steps - 1], axis=0),
            values[origin.ordinal - panel.start.ordinal + steps],
        )
        count = len(draws)
        # The unbiased estimate, so that the number of draws favours nobody.
        half_spread = np.tensordot(2 * np.arange(count) - count + 1, draws, 1) / (count * (count - 1))
        distance = np.where(np.isnan(outturn), np.nan, np.abs((draws < outturn).mean(axis=0) - 0.5))
        inside = [np.where(np.isnan(distance), np.nan, distance <= share / 2) for share in (0.9, 0.68)]
        rows.append([np.abs(draws - outturn).mean(axis=0) - half_spread, *inside])
    return Scores(*np.array(rows).swapaxes(0, 1))


def ours(economy: Economy, model: dict[str, object], **sample: object) -> Forecaster:
    study, sources = economy.study(model, **sample), economy.sources()

    def forecast(origin: pd.Period) -> Floats:
        given = model_input(study_data(study, sources, origin), "model")
        context = FitContext(seed=study.seed, origin=str(origin), horizon=given.steps, backtest=True)
        return predict(given, given.spec.fit(given.panel, context)).predictive.draws

    return forecast


def bvar_forecaster(panel: Panel, horizon: int) -> Forecaster:
    """In log levels with its COVID dummies, as the Bank runs it. Its tightness is chosen again now and then."""
    import bvar

    grows = np.array([not each.is_level for each in panel.variables])
    # Levels as 100 times the logarithm of an index that starts at 100.
    per_growth = np.array([each.scale / 100 for each in panel.variables])
    levels = np.where(grows, 100 * np.log(100) + panel.values.cumsum(axis=0) / per_growth, panel.values)
    frame = pd.DataFrame(levels, pd.period_range(panel.start, panel.end), list(panel.names))
    models: list[bvar.BVAR] = []

    def forecast(origin: pd.Period) -> Floats:
        seen = frame.loc[:origin]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if len(models) % PEER_TUNED_EVERY == 0:
                model = bvar.BVAR(
                    panel.per_year + 1, bvar.NaturalConjugate(covid=True), stationary=False, random_state=1
                )
                model.optimise_hyperparameters(seen)
            else:
                model = models[-1]
            models.append(model)
            model.sample(seen, N_draws=PEER_DRAWS, progressbar=False)
            paths = model.recursive_forecast(horizon, N_draws=PEER_DRAWS).forecast_unconditional[:, -horizon - 1 :]
        return np.asarray(np.where(grows, np.diff(paths, axis=1) * per_growth, paths[:, 1:]))

    return forecast
