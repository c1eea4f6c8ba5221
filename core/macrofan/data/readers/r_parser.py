"""rdata's parser, with every length that a file states held to a limit before anything is laid out."""

from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._xdr import ParserXDR

from macrofan.data.readers.grid import require_size
from macrofan.errors import InputError

# Each takes some hundred bytes in memory, and as few as four in the file.
MAX_OBJECTS = 1_000_000
_PARSERS: dict[bytes, Any] = {b"X": ParserXDR, b"A": ParserASCII, b"B": ParserBinary}


def parse_r(content: bytes) -> Any:
    """The object in an unpacked .rds file, or the list of those in an .RData file."""
    content = content.partition(b"\n")[2] if content.startswith(b"RD") else content
    numbers = objects = 0

    def count(more_numbers: int = 0, more_objects: int = 0) -> None:
        nonlocal numbers, objects
        if min(more_numbers, more_objects) < 0:
            raise ValueError("a length is negative")
        numbers, objects = numbers + more_numbers, objects + more_objects
        require_size(numbers)
        if objects > MAX_OBJECTS:
            raise InputError(
                f"The R file holds more than the limit of {MAX_OBJECTS:,} texts and other objects. "
                "Save only the series you need, with saveRDS."
            )

    def sequence(kind: bytes) -> Any:
        """R stores 1:n as its length."""

        def expand(state: Any) -> Any:
            count(int(state.value[0]))
            return DEFAULT_ALTREP_MAP[kind](state)

        return expand

    def texts(state: Any) -> Any:
        """Numbers that R has yet to turn into text."""
        count(0, len(state.value[0].value))
        return DEFAULT_ALTREP_MAP[b"deferred_string"](state)

    class Bounded(_PARSERS[content[:1]]):  # type: ignore[misc]
        def _parse_array(self, dtype: Any) -> Any:
            count(length := self.parse_int())
            return self._parse_array_values(dtype, length)

        def _parse_vector_value(self, references: Any, repeats: Any = None) -> Any:
            count(0, length := self.parse_int())
            return [self.parse_R_object(references, repeats) for _ in range(length)]

        def _parse_bytecode(self, references: Any, repeats: Any = None) -> Any:
            if repeats is None:
                count(0, length := self.parse_int())
                repeats = [None] * length
            return super()._parse_bytecode(references, repeats)

        def _parse_bytecode_constant(self, *lists: Any) -> Any:
            count(0, 1)
            return super()._parse_bytecode_constant(*lists)

        def parse_R_object(self, *lists: Any, **options: Any) -> Any:
            parsed = super().parse_R_object(*lists, **options)
            # The links of a list, which no length announces.
            count(0, isinstance(parsed.value, tuple) or parsed.attributes is not None or parsed.info.type.name == "ENV")
            return parsed

    compact = {kind: sequence(kind) for kind in (b"compact_intseq", b"compact_realseq")}
    parser = Bounded(
        memoryview(content)[content.index(b"\n") + 1 :],
        expand_altrep=True,
        altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **compact, b"deferred_string": texts},
    )
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed.object
