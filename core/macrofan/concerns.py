"""A doubt about a study that does not stop it, with the edits that would settle it."""

from dataclasses import dataclass, field

from pydantic import JsonValue


@dataclass(frozen=True)
class Edit:
    """Set the study's key at `path` to `value`; None removes it."""

    path: tuple[str, ...]
    value: JsonValue


@dataclass(frozen=True)
class Remedy:
    """A button in the editor."""

    label: str
    edits: list[Edit]


@dataclass(frozen=True, kw_only=True)
class Concern:
    # Which check found it, such as "seasonality".
    check: str
    # What is wrong, and what that does to the result.
    message: str
    # What to do, worded for a study file. The editor shows the remedies in its place, if there are any.
    advice: str = ""
    # Alternatives, the best first.
    remedies: list[Remedy] = field(default_factory=list)

    @property
    def warning(self) -> str:
        return f"{self.message} {self.advice}".strip()


def listed(names: list[str], most: int = 4) -> str:
    """As in "a, b and c", or "a, b, c, d and 3 others"."""
    shown = names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
