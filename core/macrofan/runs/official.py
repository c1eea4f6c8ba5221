"""A round's official forecast as it was published. Its numbers are stored, and never worked out again."""

from dataclasses import dataclass, field
from typing import Any

from macrofan.archive import Array
from macrofan.data.periods import Period
from macrofan.models.predictive import Summary

# In the `model` column of its table.
OFFICIAL = "official"


@dataclass(frozen=True, kw_only=True)
class Signature:
    by: str
    # In ISO form, in UTC; empty where it is not known.
    at: str = ""


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    # Empty for one that concerns the whole forecast.
    variable: str
    what: str
    why: str
    signature: Signature


@dataclass(frozen=True, eq=False)
class Distribution:
    """Over the periods and variables of the model that it rests on."""

    summary: Summary
    # (draws, periods, variables)
    draws: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Official:
    round: str
    signature: Signature
    why: str
    # As plain data, so that it opens whatever becomes of the schema.
    scenario: dict[str, Any]
    model: str
    variables: tuple[str, ...]
    start: Period
    # "mode" or "mean": which of them lies on the central path.
    hold: str
    # (periods, variables), as is the chance of an outturn above the mode.
    central: Array
    upside: Array
    forecast: Distribution
    # The model's own, which an upgrade could not make again.
    own: Distribution
    adjustments: list[Adjustment]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return str(self.scenario["name"])

    def describe(self) -> dict[str, Any]:
        """For run.json and REST."""
        return {
            "round": self.round,
            "scenario": self.name,
            "model": self.model,
            "hold": self.hold,
            "published_by": self.signature.by,
            "published_at": self.signature.at,
            "why": self.why,
            "adjustments": [
                {"variable": each.variable, "what": each.what, "why": each.why, **vars(each.signature)}
                for each in self.adjustments
            ],
            "notes": self.notes,
            "warnings": self.warnings,
        }
