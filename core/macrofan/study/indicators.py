"""A study's groups of indicators."""

from typing import Self

from pydantic import Field, model_validator

from macrofan.data.variables import TransformChoice, VariableSpec
from macrofan.settings import ADVANCED, Settings, refers_to, require_known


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
