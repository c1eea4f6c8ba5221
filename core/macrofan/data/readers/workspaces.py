"""The loose vectors and matrices of an R or MATLAB workspace, put together as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from macrofan.data.readers.grid import Cell, Grid, listed, padded, require_size

Column = tuple[str, Sequence[Cell]]


@dataclass
class Workspace:
    format: str
    # By name: objects that are tables in themselves.
    tables: dict[str, list[Column]] = field(default_factory=dict)
    # By the list or structure that holds them and by their length.
    loose: dict[tuple[str, int], list[Column]] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, holder: str, columns: list[Column]) -> None:
        self.loose.setdefault((holder, len(columns[0][1])), []).extend(columns)

    def sheets(self) -> dict[str, Grid]:
        tables = dict(self.tables)
        for (holder, length), columns in self.loose.items():
            tables[f"{holder}, {length} rows" if holder else f"{length} rows"] = columns
        require_size(sum(len(cells) for columns in tables.values() for _, cells in columns))
        notes = list(dict.fromkeys(self.notes))
        if self.left_out:
            notes.append(f"Left out, being neither tables nor vectors: {listed(self.left_out, 20)}.")
        return {
            name: Grid(
                cells=padded([[heading, *cells] for heading, cells in columns]).T,
                format=self.format,
                sheet=name,
                notes=notes,
            )
            for name, columns in tables.items()
        }
