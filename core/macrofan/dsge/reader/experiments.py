"""What a file sets up for a perfect-foresight run: where it starts and ends, and the shocks' paths."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

from macrofan.dsge.reader.calibration import Calibration
from macrofan.dsge.reader.grammar import parse
from macrofan.dsge.reader.source import Span
from macrofan.dsge.reader.statements import Statement, options_of
from macrofan.errors import InputError

MAX_PERIODS = 10_000

_REFUSED_OPTIONS = ("datafile", "lmmcp", "endogenous_terminal_period", "endval_steady", "learnt_in", "surprise")


@dataclass(frozen=True)
class Boundary:
    """An initval or endval block."""

    values: Mapping[str, float] = field(default_factory=dict)
    # The calibration at a `steady` command after the block, which makes the variables' values mere guesses.
    steady_at: Calibration | None = None
    # Why the variables' values cannot be taken as they stand.
    doubt: InputError | None = None


@dataclass(frozen=True, kw_only=True)
class Experiment:
    periods: int = 0
    initial: Boundary = Boundary()
    terminal: Boundary | None = None
    # A shock, its first and last period, and its value.
    paths: tuple[tuple[str, int, int, float], ...] = ()
    # Why the path cannot be worked out; other kinds of run do not mind.
    fault: InputError | None = None

    def barred(self, span: Span, what: str) -> "Experiment":
        reason = f"{what} changes the perfect-foresight path and is not supported."
        return replace(self, fault=self.fault or span.error(f"{reason} Use initval, endval and shocks alone."))

    def with_boundary(self, block: Statement, given: Calibration, variables: Collection[str]) -> "Experiment":
        """`given` has just read the block."""
        values, doubt = {}, None
        for span in block.body:
            name, _, value = (part.strip() for part in span.text.partition("="))
            setting = given.initial.get(name)
            solved = self.initial.steady_at is not None and set(re.findall(r"\w+", value)) & set(variables)
            if setting is None or isinstance(setting.value, InputError) or solved:
                doubt = span.error("This value cannot be worked out. Give a number, or put steady after the block.")
            else:
                values[name] = setting.value
        if block.kind == "initval":
            again = self.terminal is not None or self.initial.steady_at is not None
            changed = replace(self, initial=Boundary({**self.initial.values, **values}, doubt=doubt))
        else:
            again, changed = self.terminal is not None, replace(self, terminal=Boundary(values, doubt=doubt))
        return changed.barred(block.span, f"A further {block.kind}") if again else changed.with_options(block.span)

    def with_steady(self, given: Calibration) -> "Experiment":
        if self.terminal is None:
            return replace(self, initial=Boundary(self.initial.values, given))
        return replace(self, terminal=Boundary(self.terminal.values, given))

    def with_paths(self, block: Statement, given: Calibration) -> "Experiment":
        paths = [] if "overwrite" in options_of(block.span) else list(self.paths)
        name, periods = "", list[tuple[int, int]]()
        try:
            for span in block.body:
                word, rest = span.first_word()
                if word == "var":
                    name = rest.text
                elif word == "periods":
                    periods = _ranges(rest)
                elif word == "values":
                    values = [given.evaluate(parse(each, "value").children[0], each).number() for each in _items(rest)]
                    if len(values) != len(periods):
                        raise rest.error("Give one value for each period or range of periods.")
                    paths += [(name, *ends, value) for ends, value in zip(periods, values, strict=True)]
        except InputError as error:
            return replace(self, fault=self.fault or error)
        return replace(self, paths=tuple(paths)).with_options(block.span)

    def with_options(self, command: Span) -> "Experiment":
        options = options_of(command)
        for name in _REFUSED_OPTIONS:
            if name in options:
                return self.barred(command, f"The option {name}")
        if "periods" not in options:
            return self
        text = options["periods"].text
        return replace(self, periods=int(text) if re.fullmatch(r"[0-9]{1,9}", text) else 0)


def _ranges(span: Span) -> list[tuple[int, int]]:
    items = re.split(r"[\s,]+", re.sub(r"\s*:\s*", ":", span.text))
    if not all(re.fullmatch(r"[1-9][0-9]{0,8}(:[1-9][0-9]{0,8})?", item) for item in items):
        raise span.error("Periods are whole numbers from 1, or ranges such as 1:4.")
    return [(int(item.split(":")[0]), int(item.split(":")[-1])) for item in items]


def _items(span: Span) -> Iterator[Span]:
    """Parted by commas or spaces outside brackets."""
    start = depth = 0
    for position, character in enumerate(span.masked + " "):
        depth += (character == "(") - (character == ")")
        if not depth and (character == "," or character.isspace()):
            if position > start:
                yield span.part(start, position)
            start = position + 1
