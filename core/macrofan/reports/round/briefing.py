"""What a briefing adds to a run's report."""

from collections.abc import Sequence
from dataclasses import replace

from macrofan.errors import InputError
from macrofan.reports.blocks import Choices, Notice, View
from macrofan.reports.published import AGAIN, labelled_as_new
from macrofan.reports.round.changes import what_changed
from macrofan.reports.round.scenario import Apply, comparison_view, scenario_view
from macrofan.runs.changes_result import ChangesResult
from macrofan.runs.forecast_result import ForecastResult
from macrofan.runs.scenarios import apply_scenario
from macrofan.study.scenario import Scenario


def briefing_views(
    run: ForecastResult,
    scenarios: Sequence[Scenario],
    changes: ChangesResult | None,
    reading: str = "as_modelled",
    apply: Apply = apply_scenario,
) -> list[View]:
    """What changed, then each scenario; one that does not fit this run says so in its place."""
    given, views = {"reading": [reading]}, []
    if changes is not None:
        views.append(View("changes", "What changed", [], what_changed(changes, Choices(given)), changes.warnings))
    for scenario in scenarios:
        try:
            if isinstance(run.again, ForecastResult):
                view = scenario_view(run.again, scenario, given, apply)
                view = replace(view, title=view.title + AGAIN, blocks=labelled_as_new(view.blocks), warnings=[])
            else:
                view = scenario_view(run, scenario, given, apply)
            views.append(replace(view, controls=[]))
        except InputError as error:
            views.append(View("scenario", f"Scenario: {scenario.name}", [], [Notice(error.describe(), "warning")]))
    return [*views, comparison_view(run, scenarios, reading, apply)] if len(scenarios) > 1 else views
