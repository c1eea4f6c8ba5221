"""What a careful colleague would say about a forecast once it is made, and what is behind it."""

from collections.abc import Sequence

import numpy as np

from macrofan.concerns import listed
from macrofan.data.dataset import Series
from macrofan.data.periods import frequency_of
from macrofan.forecasting.checks.bands import LOST_OPENING, band_warnings, figure, trends
from macrofan.forecasting.checks.floors import negative_rate_warnings
from macrofan.forecasting.model_input import ModelInput
from macrofan.forecasting.outliers import find_stretches
from macrofan.models.base import Posterior
from macrofan.models.predictive import Predictive, Summary, runaway

MEDIAN_OPENING = "Explosive draws decide the mean"
_NOTABLE_EXPLOSIVE_SHARE = 0.01


def answer_warnings(
    given: ModelInput, posterior: Posterior, names: Sequence[str], predictive: Predictive, summary: Summary
) -> list[str]:
    """`predictive` and its `summary` are of these variables, over the last periods that `given` forecasts."""
    last, warnings = given.origin + given.horizon, []
    if replaced := median_names(names, predictive, summary):
        means = predictive.mixture.location.mean(axis=0)
        spread = np.nanstd(given.panel.select(names).values, axis=0)
        row, at = map(int, np.unravel_index((np.abs(means - summary.mean) / spread).argmax(), means.shape))
        warnings.append(
            f"{MEDIAN_OPENING} of {listed(replaced)}, so the median is given in its place. In "
            f"{last - (len(means) - 1 - row)} the mean of {names[at]} would be {figure(means[row, at])}, against a "
            f"median of {figure(summary.mean[row, at])}."
        )
    # A random walk's band widens without limit by design, and an episode that is set aside may unwind as violently.
    if given.spec.kind != "random_walk":
        room = np.zeros(len(given.panel.names))
        for each in given.extremes.open:
            room[each.column] = abs(each.total) + abs(each.latest)
        warnings += band_warnings(given.panel, names, summary, last, room)
    # A median that has run away too must not be read as the sound figure that stands in for the mean.
    warnings.sort(key=lambda each: not each.startswith(LOST_OPENING))
    if warnings:
        warnings[0] += f" {_cause(given, posterior)}"
    return [*warnings, *negative_rate_warnings(given.panel, names, summary)]


def median_names(names: Sequence[str], predictive: Predictive, summary: Summary) -> list[str]:
    """The variables whose median stands in for their mean."""
    return [name for name, ran in zip(names, runaway(predictive.mixture, summary), strict=True) if ran]


def _cause(given: ModelInput, posterior: Posterior) -> str:
    """The most specific that holds, with its remedy."""
    if concerns := given.spec.concerns(given.name, given.panel):
        finding = concerns[0].message.split(". ")[0]
        return f"The likely cause is that {finding[0].lower()}{finding[1:]}. {concerns[0].advice}"
    return _extreme_values(given) or _explosive_draws(given, posterior)


def _extreme_values(given: ModelInput) -> str:
    panel, whole = given.panel, np.vstack([given.panel.values, given.published])
    for each in given.part_periods:
        row = each.period.ordinal - panel.start.ordinal
        whole = np.pad(whole, ((0, max(row + 1 - len(whole), 0)), (0, 0)), constant_values=np.nan)
        whole[row, panel.names.index(each.variable)] = each.mean
    frequency = frequency_of(panel.start)
    series = {name: Series(name, frequency, panel.start, whole[:, at]) for at, name in enumerate(panel.names)}
    for stretch in reversed(find_stretches(series)):
        first, last = (each.ordinal - panel.start.ordinal for each in (stretch.first, stretch.last))
        estimated = panel.included[first : last + 1].any()
        if stretch.last > given.origin - panel.per_year:
            aside = 'Set `extreme_values = "set_aside"`, or end' if not given.spec.sets_extremes_aside else "End"
            return (
                f"The cause is that the forecast starts from the extreme values of {stretch.span}"
                f"{', and is estimated on them' * bool(estimated)}. {aside} the sample in {stretch.first - 1}."
            )
        if estimated:
            return f"The likely cause is the extreme values of {stretch.span}. Add them to `sample.exclude`."
    return ""


def _explosive_draws(given: ModelInput, posterior: Posterior) -> str:
    diagnostics, panel = posterior.findings().diagnostics, given.panel
    share = diagnostics.explosive_share or 0
    if share <= _NOTABLE_EXPLOSIVE_SHARE:
        return (
            f"The model's {diagnostics.observations} observations may not pin it down that far ahead. Check its "
            "settings and any assumptions, or use a longer sample or a shorter horizon."
        )
    damp = ", or set `damp_explosive = true`" * (getattr(given.spec, "damp_explosive", True) is False)
    if trending := [name for column, name in enumerate(panel.names) if trends(panel, column)]:
        return (
            f"The cause is that {listed(trending)} trend{'s' * (len(trending) == 1)}, which makes {share:.0%} of the "
            f"draws explosive. Model growth rates or changes instead of levels{damp}."
        )
    return f"The cause is that {share:.0%} of the draws are explosive. Use fewer lags or a tighter prior{damp}."
