"""Check a .mat file's structure and sizes. SciPy trusts both: it lays out an array before it reads its contents."""

import math
import struct
import zlib
from collections.abc import Iterator

from macrofan.data.readers.grid import MAX_UNZIPPED_BYTES, require_size, require_unzipped
from macrofan.errors import InputError

HEADER = 128
MAX_ARRAYS = 500_000

_MATRIX, _COMPRESSED = 14, 15
# Types of element: numbers and text.
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# Classes of array.
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17


def require_whole(content: bytes) -> None:
    walk, size = _Walk("<" if content[HEADER - 2 : HEADER] == b"IM" else ">"), 0
    for kind, body in walk.elements(memoryview(content)[HEADER:], padded=False):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, MAX_UNZIPPED_BYTES + 1)
            require_unzipped(size := size + len(unpacked))
            kind, body = next(walk.elements(memoryview(unpacked)), (0, body))
        walk.array(kind, body)


class _Walk:
    def __init__(self, order: str) -> None:
        self._order, self._cells, self._arrays = order, 0, 0

    def elements(self, content: memoryview, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
        position = 0
        while position < len(content):
            kind, length = struct.unpack_from(self._order + "2I", content, position)
            start = position + 8
            if kind >> 16:
                # Up to four bytes share their tag's eight.
                yield kind & 0xFFFF, content[position + 4 : start][: kind >> 16]
                position = start
            elif start + length > len(content):
                raise EOFError("its end is missing")
            else:
                yield kind, content[start : start + length]
                position = start + length + (-length % 8 if padded else 0)

    def array(self, kind: int, content: memoryview) -> None:
        if kind != _MATRIX:
            raise ValueError("a part of it is of no known type")
        self._arrays += 1
        if self._arrays > MAX_ARRAYS:
            raise InputError(
                f"The MATLAB file has more than the limit of {MAX_ARRAYS:,} arrays. Save only those you need."
            )
        plain, members = list[memoryview](), 0
        for inner, body in self.elements(content):
            if inner in _PLAIN and len(plain) < 8 and not members:
                plain.append(body)
            else:
                self.array(inner, body)
                members += 1
        if content:
            self._require_as_stated(plain, members)

    def _require_as_stated(self, plain: list[memoryview], members: int) -> None:
        flags = self._numbers(plain[0])[0]
        group, is_complex = flags & 0xFF, bool(flags & 0x800)
        if group in (_FUNCTION, _OPAQUE):
            whole = len(plain) == (3 if group == _FUNCTION else 4) and members == 1
        else:
            size = math.prod(self._numbers(plain[1]))
            self._cells += 0 if group == _SPARSE else size
            require_size(self._cells)
            if group == _CELL:
                whole = (len(plain), members) == (3, size)
            elif group in (_STRUCT, _OBJECT):
                fields = len(plain[-1]) // max(self._numbers(plain[-2])[0], 1)
                whole = (len(plain), members) == (5 + (group == _OBJECT), size * fields)
            else:
                whole = (len(plain), members) == ((6 if group == _SPARSE else 4) + (is_complex and group != _TEXT), 0)
        if not whole:
            raise ValueError("an array does not hold what it states")

    def _numbers(self, content: memoryview) -> tuple[int, ...]:
        return struct.unpack(f"{self._order}{min(len(content) // 4, 64)}I", content)
