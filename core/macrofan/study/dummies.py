"""A study's event and seasonal dummies, which follow from the calendar alone."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from macrofan.data.periods import PeriodText, RangeText
from macrofan.errors import InputError
from macrofan.models.base import ModelSpec
from macrofan.settings import Settings, refers_to, require_known, when_empty
from macrofan.study.backtest import Label

MAX_DUMMIES = 100


class Event(Settings):
    periods: list[RangeText] = Field(default_factory=list, max_length=100)
    """When the dummy is 1: periods or ranges, such as 2019Q3 or 2020Q1:2020Q3."""
    since: PeriodText | None = None
    """For a lasting shift instead: the dummy is 1 from this period on."""
    separate: bool = False
    """Give each of the periods an effect of its own, as for a fall and its rebound."""

    @model_validator(mode="after")
    def _dated_once(self) -> Self:
        if bool(self.periods) == (self.since is not None):
            raise InputError("Give either `periods` or, for a lasting shift, `since`.")
        if self.separate and not self.periods:
            raise InputError("A lasting shift has one effect. Give `periods` instead, or remove this.", ("separate",))
        return self


class Dummies(Settings):
    seasonal: bool = Field(False, title="Seasonal dummies")
    """Give each quarter or month a constant of its own, for series that are not seasonally adjusted."""
    events: dict[Label, Event] = Field(default_factory=dict, max_length=MAX_DUMMIES)
    """Strikes, tax changes, lockdowns. Their effect on each variable is estimated."""
    models: list[str] | None = Field(None, min_length=1, json_schema_extra=refers_to("model") | when_empty("All"))
    """The models that get the dummies. Leave empty for all that take exogenous variables."""

    def reach(self, name: str, spec: ModelSpec) -> bool:
        """Whether there are any, and this model gets them."""
        return bool(self.seasonal or self.events) and name in (self.models or [name]) and takes_exogenous(spec)

    def check_against(self, models: Mapping[str, ModelSpec], variables: Mapping[str, object]) -> None:
        """Refuse what contradicts the rest of the study."""
        require_known(self.models or [], list(models), "model", "dummies", "models")
        for name in self.models or ():
            if not takes_exogenous(models[name]):
                raise InputError(f"{name} takes no exogenous variables. Remove it here.", ("dummies", "models"))
        for name in self.events.keys() & variables.keys():
            raise InputError(f"A variable is called {name!r} too. Rename one.", ("dummies", "events", name))
        if self != Dummies() and not any(self.reach(name, spec) for name, spec in models.items()):
            raise InputError(
                "No model would get a dummy. Add an event or seasonal dummies, and a model that takes exogenous "
                "variables, such as a Minnesota VAR; or remove these settings.",
                ("dummies",),
            )


def takes_exogenous(spec: ModelSpec) -> bool:
    return "exogenous" in type(spec).model_fields or bool(spec.reads().exogenous)
