"""Turn a file's bytes into series.

`formats` opens the file as grids of cells and `sheet` reads each; here the sheets are chosen and put together.
"""

from collections import Counter
from dataclasses import replace

import pandas as pd

from macrofan.data.dataset import Dataset, Series
from macrofan.data.readers.formats import Book, open_book, refuse_text_options
from macrofan.data.readers.grid import MAX_BYTES, Cell, Grid, NoTableError, cell_text, listed, require_size, shortened
from macrofan.data.readers.names import tidy
from macrofan.data.readers.numbers import Sort, read_cell
from macrofan.data.readers.options import ReadOptions, needless, needs_option
from macrofan.data.readers.reading import Layout, Preview, Reading
from macrofan.data.readers.records import frame_grid
from macrofan.data.readers.sheet import read_sheet
from macrofan.data.readers.vintages import split_vintages
from macrofan.data.readers.vocabulary import role_of
from macrofan.errors import InputError, suggest

__all__ = ["MAX_BYTES", "Layout", "Preview", "ReadOptions", "Reading", "preview_bytes", "read_bytes", "read_frame"]

PREVIEW_ROWS, PREVIEW_COLUMNS = 40, 30
# So many numbers may be no more than a list of contents.
_ON_A_COVER = 10


def read_bytes(content: bytes, options: ReadOptions | None = None) -> Reading:
    """Read a file of any known format. An InputError's location is the option that would settle it."""
    options = options or ReadOptions()
    return _read_book(open_book(content, options), options)


def read_frame(frame: pd.DataFrame, options: ReadOptions | None = None) -> Reading:
    """Read a DataFrame as if it were a sheet."""
    options = options or ReadOptions()
    refuse_text_options(options)
    if options.sheet is not None:
        raise needless("A DataFrame has no sheets.", "sheet")
    return _read_book(Book(lambda _: frame_grid(frame)), options)


def preview_bytes(content: bytes, options: ReadOptions | None = None) -> Preview:
    """The first cells of a file, to show beside an error from `read_bytes`: of the chosen sheet, or the largest."""
    options = options or ReadOptions()
    try:
        book = open_book(content, options)
        grids = _open_sheets(book, options)
    except InputError as error:
        if not error.location:
            raise
        # The option at fault must not hide the file.
        book = open_book(content, ReadOptions())
        grids = _open_sheets(book, ReadOptions())
    return _preview(max(grids, key=lambda grid: grid.cells.size), book)


def _open_sheets(book: Book, options: ReadOptions) -> list[Grid]:
    if options.sheet is not None:
        wanted = options.sheet.strip().lower()
        names = [name for name in book.names if name == options.sheet]
        names = names or [name for name in book.names if name.strip().lower() == wanted][:1]
        if not names:
            raise InputError(f"There is no sheet {options.sheet!r}. {suggest(options.sheet, book.names)}", ("sheet",))
    else:
        names = [name for name in book.names if name not in book.hidden] or book.names or [""]
    grids: list[Grid] = []
    for name in names:
        grids.append(book.open(name))
        require_size(sum(grid.cells.size for grid in grids))
    return grids


def _read_book(book: Book, options: ReadOptions) -> Reading:
    grids = _open_sheets(book, options)
    read = _read_sheets(grids, options)
    first_grid, first = next(iter(read.items()))
    notes = [
        f"Sheet {grid.sheet!r}: {note}" if len(read) > 1 else note for grid, each in read.items() for note in each.notes
    ]
    if len(book.names) > 1 and options.sheet is None:
        notes.insert(
            0, f"Read from {listed([repr(grid.sheet) for grid in read])}; no other visible sheet holds series."
        )
    if unread := [repr(grid.sheet) for grid in grids if grid not in read and _count_numbers(grid) > _ON_A_COVER]:
        notes.append(f"Left out, as no periods were found for their numbers: {listed(unread, 12)}.")
    captions = {key: text for grid in grids for key, text in _captions(grid).items()}
    units = {grid: _stated_unit(grid) for grid in read}
    data = Dataset(
        tuple(
            _captioned(one, captions, units[grid], grid.titles.get(one.name, ""))
            for grid in read
            for one in read[grid].data.series
        )
    )
    vintages = split_vintages(data, options.vintages, notes)
    cut_short = any(each.cut_short for each in read.values())
    return Reading(data, notes, vintages, first.layout, _preview(first_grid, book), cut_short)


def _read_sheets(grids: list[Grid], options: ReadOptions) -> dict[Grid, Reading]:
    """Every sheet that holds series, provided that they can stand together."""
    read: dict[Grid, Reading] = {}
    failed: dict[Grid, InputError] = {}
    for grid in grids:
        try:
            read[grid] = read_sheet(grid, options)
        except InputError as error:
            failed[grid] = error
    # A cover sheet may happen to have one date beside one number.
    substantial = {grid: each for grid, each in read.items() if any(len(one.values) > 1 for one in each.data.series)}
    faulty = [grid for grid, error in failed.items() if not isinstance(error, NoTableError)]
    read = substantial if substantial or faulty else read
    if not read and len(faulty) <= 1:
        grid = faulty[0] if faulty else max(failed, key=lambda each: each.cells.size)
        where = f"Sheet {grid.sheet!r}: " if len(grids) > 1 else ""
        raise type(failed[grid])(f"{where}{failed[grid]}", failed[grid].location)
    counts = Counter((series.name, series.frequency) for each in read.values() for series in each.data.series)
    # Vectors of different lengths are unlikely to start together.
    counted = options.first_period is not None and len(read) > 1 and grids[0].format in ("r", "matlab")
    if faulty or counted or max(counts.values()) > 1:
        sheets = listed([repr(grid.sheet) for grid in grids if grid in read or grid in faulty], 12)
        raise needs_option(f"Several sheets hold data: {sheets}.", "sheet", "Choose one with {}.")
    return read


def _count_numbers(grid: Grid) -> int:
    return sum(read_cell(cell)[0] >= Sort.NUMBER for cell in grid.cells[:1000, :100].ravel().tolist())


def _captions(grid: Grid) -> dict[str, str]:
    """Lines at the top of a sheet that give a word and then its meaning, such as a series' code and title."""
    rows = ([cell for cell in row if cell != ""] for row in grid.cells[:PREVIEW_ROWS, :6])
    return {row[0]: row[1] for row in rows if 2 <= len(row) <= 3 and isinstance(row[1], str) and " " in row[1]}


def _stated_unit(grid: Grid) -> str:
    units = [text for key, text in _captions(grid).items() if str(key).lower().startswith("unit of measure")]
    return tidy(units[0]) if units and role_of(units[0]) == "other" else ""


def _captioned(series: Series, captions: dict[str, str], unit: str, title: str) -> Series:
    caption = captions.get(series.name, "")
    label = series.label or tidy(title) or (tidy(caption) if sum(map(str.isalpha, caption)) > 8 else "")
    return replace(series, label=label, unit=series.unit or unit)


def _shown(cell: Cell) -> str:
    """As a spreadsheet shows it, to 15 digits."""
    return shortened(cell_text(cell if isinstance(cell, str) else float(f"{cell:.15g}")), 200)


def _preview(grid: Grid, book: Book) -> Preview:
    return Preview(
        format=grid.format,
        sheets=book.names,
        sheet=grid.sheet,
        encoding=grid.encoding,
        delimiter=grid.delimiter,
        row_count=grid.cells.shape[0],
        column_count=grid.cells.shape[1],
        cells=[[_shown(cell) for cell in row] for row in grid.cells[:PREVIEW_ROWS, :PREVIEW_COLUMNS]],
    )
