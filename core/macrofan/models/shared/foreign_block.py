"""Block exogeneity: foreign variables move the domestic ones, and are not moved by them."""

from pydantic import Field

from macrofan.data.panel import Panel
from macrofan.errors import InputError
from macrofan.models.base import ModelSpec
from macrofan.settings import ADVANCED, refers_to, require_known

FOREIGN_NOTE = "Foreign block:"


class ForeignBlockSpec(ModelSpec):
    foreign: list[str] = Field(
        default_factory=list, title="Foreign block", json_schema_extra=refers_to("variable") | ADVANCED
    )
    """For a small open economy: variables that are forecast from each other's past alone. They must come first."""

    def check_foreign(self, panel: Panel) -> None:
        """Volatility and recursive shocks pass from earlier variables to later ones, hence the order."""
        require_known(self.foreign, panel.names, "variable of this model called", "foreign")
        if len(self.foreign) == len(panel.names):
            raise InputError(
                "Every variable is foreign, which restricts nothing. Leave out the domestic ones.", ("foreign",)
            )
        if early := [name for name in panel.names[: len(self.foreign)] if name not in self.foreign]:
            raise InputError(
                f"The foreign block must come first, so that domestic shocks do not move it on impact either. Put "
                f"{', '.join(self.foreign)} before {early[0]}, in the study or in this model's `variables`.",
                ("foreign",),
            )

    @property
    def foreign_notes(self) -> list[str]:
        note = f"{FOREIGN_NOTE} {', '.join(self.foreign)}. No other variable's lags enter its equations."
        return [note] if self.foreign else []
