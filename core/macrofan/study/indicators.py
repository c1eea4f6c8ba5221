"""A study's groups of indicators."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from macrofan.data.variables import TransformChoice, VariableSpec
from macrofan.settings import ADVANCED, Settings, refers_to, require_known

if TYPE_CHECKING:
    from macrofan.study.schema import Study


class IndicatorSpec(Settings):
    series: list[str] = Field(min_length=1, max_length=1000, json_schema_extra=refers_to("series"))
    """Monthly, weekly or daily series. They may start late, have gaps and end at different dates."""
    transform: TransformChoice = "from_file"
    """Applied to the monthly values of every series of the group."""
    transforms: dict[str, TransformChoice] = Field(
        default_factory=dict, title="Exceptions", json_schema_extra=refers_to("series") | ADVANCED
    )
    """Another transform for some of the series."""
    dataset: str | None = Field(None, json_schema_extra=ADVANCED)
    """Needed only when two datasets hold series of these names."""

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        require_known(self.series, self.series, "series", "series")
        require_known(list(self.transforms), self.series, "series of this group named", "transforms")
        return self

    def spec_of(self, series: str) -> VariableSpec:
        return VariableSpec(transform=self.transforms.get(series, self.transform), dataset=self.dataset)


def handover_fault(study: "Study", model: str, nowcast: str) -> str:
    """Why a model cannot start from the nowcast that it names; empty where it can."""
    spec = study.models[model]
    if spec.combines:
        return "A combination has no forecast of its own to start. Set this on its members."
    if spec.reads().indicators is not None:
        return "This model is a nowcast itself. Remove this setting."
    if others := [name for name in study.nowcasts_of(model) if study.models[name].reads().indicators is None]:
        return f"{others[0]} reads no indicators. Name a nowcasting model, or a combination of only such models."
    if getattr(study.models[nowcast], "learns", False):
        return f"The weights of {nowcast} are learnt from a back-test. Name a combination with equal weights."
    if not set(study.variables_of(model)) & set(study.variables_of(nowcast)):
        return f"{nowcast} forecasts none of this model's variables. Name another nowcast."
    return ""
