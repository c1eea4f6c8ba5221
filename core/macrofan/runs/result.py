"""What every finished run offers, whatever its kind."""

from abc import ABC, abstractmethod
from dataclasses import asdict
from functools import cached_property
from typing import Any

import pandas as pd

from macrofan.errors import InputError
from macrofan.runs.provenance import Provenance
from macrofan.study.files import validated
from macrofan.study.schema import Study


class NotStoredError(InputError):
    """A result that stands on a bundle's tables was asked for its draws."""

    def __init__(self) -> None:
        super().__init__("This needs the run's draws, which its bundle does not hold. Run its study again.")


class Result(ABC):
    kind: str
    provenance: Provenance
    # A stored run that this version does not reproduce stands on its bundle's tables.
    from_tables = False
    # Of such a run: the new estimate, which has what was not stored. None if its study is now refused.
    again: "Result | None" = None

    @cached_property
    def study(self) -> Study:
        return validated(Study, self.provenance.study)

    @property
    def headline(self) -> str:
        """A line under the title, such as the span of the data."""
        return self.kind.capitalize()

    @property
    @abstractmethod
    def warnings(self) -> list[str]: ...

    @abstractmethod
    def table_names(self) -> list[str]:
        """The run's CSV files, without the ending."""

    @abstractmethod
    def table(self, name: str) -> pd.DataFrame: ...

    def warned(self, frame: pd.DataFrame) -> pd.DataFrame:
        """`frame`, made from this run, with the run's warnings in `.attrs`."""
        frame.attrs["warnings"] = self.warnings
        return frame

    def describe(self) -> dict[str, Any]:
        """The content of run.json."""
        return {"kind": self.kind, **asdict(self.provenance), "warnings": self.warnings}
