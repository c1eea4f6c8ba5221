"""Tell a file's format by its content, and open it as one or more sheets."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from macrofan.data.readers.grid import MAX_BYTES, MAX_SHEETS, MAX_UNZIPPED_BYTES, Grid, require_unzipped
from macrofan.data.readers.matlab import is_matlab, matlab_sheets
from macrofan.data.readers.options import ReadOptions, needless
from macrofan.data.readers.r_data import is_r, r_sheets
from macrofan.data.readers.records import json_grid, parquet_grid
from macrofan.data.readers.stata import is_stata, stata_grid
from macrofan.data.readers.text import decode, text_grid
from macrofan.data.readers.web_tables import html_grid
from macrofan.data.readers.workbooks import Workbook
from macrofan.errors import InputError

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    rb"BZh[1-9]1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}
_ZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_UNREADABLE = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"# Created by Octave": "in Octave's text format, not the one that save -v7 writes",
    b"$FL2": "an SPSS file",
    b"\x89HDF": "an HDF5 file",
    b"New MicroTSP": "an EViews workfile",
}
_UNPACKING_FAULTS = (
    zipfile.BadZipFile,
    OSError,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
)


@dataclass(frozen=True)
class Book:
    """A workbook's sheets, a workspace's tables or a zip archive's text files. Any other is one unnamed sheet."""

    open: Callable[[str], Grid]
    names: list[str] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)


def open_book(content: bytes, options: ReadOptions) -> Book:
    if len(content) > MAX_BYTES:
        raise InputError(f"The file is larger than the limit of {MAX_BYTES // 2**20} MB. Cut it to what you need.")
    try:
        for mark, unpack in _COMPRESSIONS.items():
            if re.match(mark, content):
                content = unpack(io.BytesIO(content)).read(MAX_UNZIPPED_BYTES + 1)
                require_unzipped(len(content))
                break
        book = _open_zip(content, options) if content.startswith(_ZIP) else _open_plain(content, options)
    except _UNPACKING_FAULTS as error:
        raise InputError(f"The file is damaged or cut off ({error}). Download or save it again.") from error
    if len(book.names) > MAX_SHEETS:
        raise InputError(f"The file has {len(book.names)} sheets and the limit is {MAX_SHEETS}. Keep those you need.")
    if options.sheet is not None and not book.names:
        raise needless("This file is not a workbook, so it has no sheets.", "sheet")
    return book


def refuse_text_options(options: ReadOptions) -> None:
    for option in ("delimiter", "encoding"):
        if options.changed(option):
            raise needless(f"These data are not delimited text, so they have no {option}.", option)


def _open_plain(content: bytes, options: ReadOptions) -> Book:
    if content.startswith(_XLS):
        return _workbook(Workbook(content, "xls"), options)
    if content.startswith(_PARQUET):
        refuse_text_options(options)
        return Book(lambda _: parquet_grid(content))
    if is_stata(content):
        refuse_text_options(options)
        return Book(lambda _: stata_grid(content))
    if is_r(content) or is_matlab(content):
        refuse_text_options(options)
        sheets = r_sheets(content) if is_r(content) else matlab_sheets(content)
        return Book(sheets.__getitem__, list(sheets))
    return Book(lambda _: _text(content, options))


def _workbook(workbook: Workbook, options: ReadOptions) -> Book:
    refuse_text_options(options)
    return Book(workbook.grid, workbook.names, workbook.hidden)


def _open_zip(content: bytes, options: ReadOptions) -> Book:
    archive = zipfile.ZipFile(io.BytesIO(content))
    # Reading stops at the stated size, so an archive that understates it fails its checksum.
    require_unzipped(sum(member.file_size for member in archive.infolist()))
    names = archive.namelist()
    if "xl/workbook.xml" in names or "content.xml" in names:
        return _workbook(Workbook(content, "ods" if "content.xml" in names else "xlsx", archive), options)
    tables = {
        name: archive.read(name)
        for name in names
        if name.lower().endswith((".csv", ".tsv", ".txt")) and not name.startswith("__MACOSX")
    }
    if not tables:
        raise InputError("The archive is not a workbook and holds no CSV file. Unzip it, or save it as xlsx.")
    return Book(lambda name: replace(_text(tables[name], options), sheet=name), list(tables))


def _text(content: bytes, options: ReadOptions) -> Grid:
    for mark, what in _UNREADABLE.items():
        if content.startswith(mark) and b"," not in content[: len(mark) + 5]:
            raise InputError(f"This is {what}. Export the data as CSV or Excel.")
    text, encoding, notes = decode(content, options.encoding)
    opening = text[:2000].lstrip()
    if not text.strip():
        raise InputError("The file is empty. Download or save it again.")
    if re.match(r"<(!doctype|!--|html|\?xml|table|head|body|meta|style|div)", opening, re.IGNORECASE):
        if options.delimiter:
            refuse_text_options(options)
        return html_grid(text, encoding, notes)
    if re.match(r'\{\s*["}]|\[\s*[\[\]{]', opening):
        if options.delimiter:
            refuse_text_options(options)
        return json_grid(text)
    if re.match(r'((```|//|#).*\n)+\s*(\[\s*)?\{\s*"', opening):
        raise InputError("This is JSON below a comment or a line of backticks. Remove all that is not JSON.")
    return text_grid(text, encoding, notes, options)
