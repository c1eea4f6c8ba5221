"""The views of a forecast run."""

from dataclasses import replace

from macrofan.reports.blocks import ViewDefinition
from macrofan.reports.forecast import (
    decomposition,
    diagnostics,
    exhibits,
    fit,
    indicators,
    named_shocks,
    outlook,
    probabilities,
    responses,
    states,
)
from macrofan.runs.forecast_result import ForecastResult


def forecast_views(result: ForecastResult) -> list[ViewDefinition[ForecastResult]]:
    views = [
        ViewDefinition("fan", "Fan charts", outlook.fan_charts),
        ViewDefinition("table", "Forecast table", outlook.forecast_table, in_report=False),
    ]
    if len(result.record.models) > 1:
        views.append(ViewDefinition("models", "Models compared", outlook.models_compared))
    views.append(ViewDefinition("probabilities", "Probabilities", probabilities.event_probabilities, in_report=False))
    if result.record.indicators:
        views.append(ViewDefinition("indicators", "Indicators", indicators.indicators_in))
    if named_shocks.shocked_models(result):
        views.append(ViewDefinition("decomposition", "What drove it", decomposition.decomposition))
        repeated = "shock" if result.study.shocks else ""
        views.append(ViewDefinition("shocks", "Responses", named_shocks.named_responses, bool(repeated), repeated))
    by_name: dict[str, ViewDefinition[ForecastResult]] = {}
    for model in result.record.models.values():
        own = [*states.state_views(model), *exhibits.exhibit_views(model)]
        # Model by model, with the shocks after the parameters that explain them.
        by_name |= {view.name: view for view in sorted(own, key=lambda view: view.name == "shock")}
    estimates = list(by_name.values())
    if responses.var_models(result):
        estimates.append(ViewDefinition("responses", "Shocks in the VAR", responses.shock_responses, in_report=False))
    if fit.fitted_models(result):
        estimates.append(ViewDefinition("fit", "Fit", fit.model_fit, in_report=False))
    views += [replace(view, group="Inside the models") for view in estimates]
    views.append(ViewDefinition("diagnostics", "Diagnostics", diagnostics.diagnostics))
    return views
