"""The protocol between a run and whatever executes it.

A job plans tasks. A task returns pieces: bytes under a key that hashes everything they depend on, so a piece that
exists is never computed again. `finish` makes the run's record from the pieces.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Protocol

from macrofan.models.base import Progress

MAX_KEY_LENGTH = 100


class Store(Protocol):
    def read(self, key: str) -> bytes: ...

    def existing(self, keys: Collection[str]) -> set[str]: ...


@dataclass
class MemoryStore:
    pieces: dict[str, bytes] = field(default_factory=dict)

    def read(self, key: str) -> bytes:
        return self.pieces[key]

    def existing(self, keys: Iterable[str]) -> set[str]:
        return {key for key in keys if key in self.pieces}

    def write(self, pieces: dict[str, bytes]) -> None:
        self.pieces.update(pieces)


@dataclass(frozen=True, kw_only=True)
class Task:
    """Plain JSON. It may start when every task of a lower `stage` is done."""

    label: str
    model: str
    stage: int = 0
    origins: list[str] = field(default_factory=list)
    # In a back-test on several days of the period: which, if not the last.
    day: int | None = None
    # Its share of the run's progress, relative to the other tasks.
    weight: float = 1.0


@dataclass(frozen=True)
class Plan:
    tasks: list[Task]
    # Pieces that exist already and that the run will read; a store must keep them as long as the run.
    reused: list[str]


class Job(ABC):
    """Cheap to construct, since each worker makes its own."""

    @abstractmethod
    def plan(self, store: Store) -> Plan:
        """Raise InputError for anything that can be known to fail."""

    @abstractmethod
    def execute(self, task: Task, store: Store, progress: Progress) -> dict[str, bytes]:
        """The same task gives the same pieces wherever it runs. A MacrofanError fails the run with its message."""

    @abstractmethod
    def finish(self, store: Store) -> bytes:
        """The run's record."""
