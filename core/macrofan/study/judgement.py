"""What the staff add to a scenario's central path when it is published as the official forecast."""

from typing import Annotated, Literal

from pydantic import Field

from macrofan.data.periods import PeriodText
from macrofan.settings import Settings
from macrofan.study.schema import Name

Width = Annotated[float, Field(ge=0, le=10)]
Chance = Annotated[float, Field(ge=0.1, le=0.9)]


class VariableJudgement(Settings):
    width: Width | dict[PeriodText, Width] = 1.0
    """The bands' width as a multiple of the model's: one number for all periods, or by period."""
    upside: Chance | dict[PeriodText, Chance] | None = None
    """The chance of an outturn above the mode; 0.5 is balanced. Left out, it follows the risks stated elsewhere."""
    why: str = Field("", max_length=1000, pattern=r"^[^\x00]*$")
    """The reason for this variable's path, bands and risks. It is published with them."""


class Judgement(Settings):
    hold: Literal["mode", "mean"] = "mode"
    """What stays on the central path when risks skew the fan."""
    bands: Literal["model", "scenario"] = "model"
    """Start from the model's own bands, or from the scenario's, which take its assumed values as known."""
    variables: dict[Name, VariableJudgement] = Field(default_factory=dict, max_length=200)
