"""Read one sheet: find the periods, cut it into tables, name what is in them, and build the series."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from macrofan.arrays import Flags, Integers
from macrofan.data.dataset import Dataset
from macrofan.data.readers.assembly import KINDS, Assembler, Observations
from macrofan.data.readers.audit import name_unread_numbers, refuse_unread_periods, require_sense
from macrofan.data.readers.axis import Axis, find_axes
from macrofan.data.readers.dates import Settled, ordinals, settle
from macrofan.data.readers.fiscal import refuse_fiscal_years
from macrofan.data.readers.grid import Grid, NoTableError, listed
from macrofan.data.readers.languages import language_of
from macrofan.data.readers.long_form import Group, long_form, require_series
from macrofan.data.readers.measures import Measure, Stray, name_measures, refuse_strays, value_columns
from macrofan.data.readers.names import Naming, join_names, tidy
from macrofan.data.readers.neighbours import sort_lines
from macrofan.data.readers.numbers import Scan, Sort, choose_decimal, describe_marks, scan
from macrofan.data.readers.options import DateOrder, DecimalMark, ReadOptions, needs_option
from macrofan.data.readers.reading import Layout, Reading
from macrofan.data.readers.stamps import Stamp
from macrofan.data.readers.tables import Table, find_tables
from macrofan.data.readers.vocabulary import role_of


def read_sheet(grid: Grid, options: ReadOptions) -> Reading:
    notes = list(grid.notes)
    cells = scan(grid, options)
    grid = replace(grid, language=language_of(set(map(str, grid.cells[cells.sorts == Sort.WORD]))))
    axes = find_axes(grid, cells, options)
    grid = axes[0].grid
    cells = cells.turn() if grid.turned else cells
    lines = sort_lines(axes, cells, options, notes)
    tables = find_tables(lines, axes[0], cells, options, notes)
    stamps, date_order = _settle_axes(tables, options, notes)
    # The cells that were read as periods or names.
    described = np.zeros(grid.cells.shape, dtype=bool)
    for axis in lines.leaders + lines.twins:
        described[np.ix_(list(axis.stamps), axis.columns)] = True
    refuse_unread_periods(grid, cells, described, lines.leaders, options.period_column is not None, notes)
    strays: list[Stray] = []
    parts = [_observations(table, stamps[table.axis], cells, options, described, strays, notes) for table in tables]
    refuse_strays(grid, strays)
    found = _merged(tables, [each for each, _ in parts])
    if not found:
        cell = grid.quote(min(axes[0].stamps), axes[0].column) if axes[0].stamps else "A1"
        raise NoTableError(f"There are periods from cell {cell}, but no numbers beside them.")
    require_series(len(found))
    used = np.zeros(grid.cells.shape, dtype=bool)
    for each in found:
        used[each.rows, each.columns] = True
    first = tables[0]
    iso_dates = re.match(r"\d{4}-\d\d-\d\d", grid.text(first.rows[0], first.axis.column)) is not None
    decimal = choose_decimal(grid, cells, used, options.decimal, iso_dates, notes)
    notes += describe_marks(grid, cells, used)
    series = Assembler(grid, cells.comma if decimal == "comma" else cells.point, options).build(found, notes)
    if first.axis.columns and any(each.frequency in ("quarterly", "monthly") for each in series):
        refuse_fiscal_years(grid, first.axis.column)
    pieced = any(np.ptp(each.columns) for each in found)
    require_sense(series, options.frequency, pieced, notes)
    for row in first.header if len(tables) > 1 else ():
        if described[row].any():
            # The same headings on later pages.
            described[(grid.cells == grid.cells[row]).all(axis=1)] |= described[row]
    name_unread_numbers(grid, cells, used | described, notes)
    layout = _layout(tables, parts[0][1], date_order, decimal)
    return Reading(Dataset(tuple(series)), list(dict.fromkeys(notes)), layout=layout, cut_short=grid.cut_short)


def _settle_axes(
    tables: list[Table], options: ReadOptions, notes: list[str]
) -> tuple[dict[Axis, dict[int, Stamp]], DateOrder | None]:
    """Tables under different headings may spell their periods differently, bar the order of day and month."""
    groups: dict[tuple[Axis, tuple[int, ...]], list[int]] = {}
    unordered = {
        axis for axis in {each.axis for each in tables} if "unordered" in {each.kind for each in axis.stamps.values()}
    }
    for table in tables:
        together = table.axis in unordered and all(table.axis.stamps[row].day for row in table.rows)
        groups.setdefault((table.axis, () if together else tuple(table.header)), []).extend(table.rows.tolist())
    stamps: dict[Axis, dict[int, Stamp]] = {}
    order = None
    for (axis, _), rows in groups.items():
        settled = _settle(axis, rows, options)
        stamps.setdefault(axis, {}).update(zip(rows, settled.stamps, strict=True))
        order = order or settled.date_order
        notes += axis.notes + settled.notes
        if axis.columns and re.search(
            r"\d[T ](?!00:00|0:00|12:00(:00)? ?AM|23:59)\d\d?:\d\d", axis.grid.text(rows[0], axis.column)
        ):
            notes.append(f"Times of day were ignored, as in cell {axis.grid.quote(rows[0], axis.column)}.")
    return stamps, order


def _settle(axis: Axis, rows: list[int], options: ReadOptions) -> Settled:
    column = axis.columns[-1] if axis.columns else 0
    return settle([axis.stamps[row] for row in rows], lambda at: axis.grid.quote(rows[at], column), options)


def _observations(
    table: Table,
    stamps: dict[int, Stamp],
    cells: Scan,
    options: ReadOptions,
    described: Flags,
    strays: list[Stray],
    notes: list[str],
) -> tuple[list[Observations], bool]:
    """Those of each name in a table, and whether it is in long form."""
    long = long_form(table, cells, notes)
    columns = value_columns(table, long.columns if long else list(table.columns), cells, strays, notes)
    if not columns:
        return [], False
    require_series(len(columns) * len(long.groups if long else [None]))
    measures = name_measures(table, columns, options.frequency, notes)
    _mark_headings(table, measures, cells, described)
    if long:
        described[np.ix_(table.rows, np.array(long.naming, dtype=int))] = True
    groups = long.groups if long else [Group(Naming(""), np.arange(len(table.rows)))]
    own = [stamps[row] for row in table.rows]
    if options.frequency is None and all(stamp.kind == "annual" for stamp in own):
        _refuse_counted_parts(table, groups, own, cells)
    timings = {part: _timing(own, part) for part in {part for measure in measures for part in measure.parts}}
    found = []
    for group in groups:
        for measure in measures:
            at = group.positions
            found.append(
                Observations(
                    _naming(group, measure, anonymous=long is not None and long.anonymous),
                    rows=np.tile(table.rows[at], len(measure.columns)),
                    columns=np.repeat(measure.columns, len(at)),
                    kinds=np.concatenate([timings[part][0][at] for part in measure.parts]),
                    days=np.concatenate([timings[part][1][at] for part in measure.parts]),
                )
            )
    return found, long is not None


def _mark_headings(table: Table, measures: list[Measure], cells: Scan, described: Flags) -> None:
    """Numbers among the headings that became part of a name, a unit, a code or a period."""
    for row in table.header:
        if any(role_of(table.grid.text(row, column)) == "transform" for column in table.axis.columns):
            described[row, [measure.columns[0] for measure in measures if measure.naming.transform_code]] = True
        elif (cells.sorts[row] >= Sort.NUMBER).any():
            for measure in measures:
                naming = measure.naming
                words = {naming.name, *re.findall(r"\w+", naming.name + " " + naming.unit)}
                for column, part in zip(measure.columns, measure.parts, strict=True):
                    text = table.grid.text(row, column)
                    described[row, column] |= text in words or (part is not None and text == str(part.part))


def _refuse_counted_parts(table: Table, groups: list[Group], stamps: list[Stamp], cells: Scan) -> None:
    """Years that repeat beside a column that counts to 4 or 12, under a heading that does not say what it counts."""
    years = np.array([stamp.year for stamp in stamps])
    if all(len(np.unique(years[group.positions])) == len(group.positions) for group in groups):
        return
    for column in table.columns.tolist():
        counts = cells.point[table.rows, column]
        if len(set(years)) > 1 and (count := len(set(counts))) in (4, 12) and set(counts) == set(range(1, count + 1)):
            noun, frequency = ("quarters", "quarterly") if count == 4 else ("months", "monthly")
            raise needs_option(
                f"Each year has several rows, which {table.grid.column_name(column)} numbers from 1 to {count}. "
                "If these are different series, head it Series.",
                "frequency",
                f"If they are {noun}, use {{{frequency}}}.",
            )


def _timing(stamps: list[Stamp], part: Stamp | None) -> tuple[Integers, Integers]:
    stamps = [part._replace(year=stamp.year) for stamp in stamps] if part else stamps
    return np.array([KINDS.index(stamp.kind) for stamp in stamps]), ordinals(stamps)


def _naming(group: Group, measure: Measure, anonymous: bool) -> Naming:
    key, heading = group.naming, measure.naming
    if key.name and (anonymous or heading.name == "value"):
        return replace(key, name=key.name + group.suffix)
    label = ", ".join(filter(None, (key.label, heading.label)))
    return replace(heading, name=join_names([key.name, heading.name]) + group.suffix, label=label)


def _merged(tables: list[Table], parts: list[list[Observations]]) -> list[Observations]:
    """A name in several tables is one series continued, unless the tables have their own titles."""
    titles: dict[str, set[str]] = {}
    counts: Counter[tuple[str, int, int]] = Counter()
    for table, found in zip(tables, parts, strict=True) if len(tables) > 1 else ():
        for each in found:
            titles.setdefault(each.naming.name, set()).add(table.title)
            counts.update(
                {(each.naming.name, int(kind), int(day)) for kind, day in zip(each.kinds, each.days, strict=True)}
            )
    overlapping = {name for (name, _, _), count in counts.items() if count > 1 and len(titles[name]) > 1}
    merged: dict[str, Observations] = {}
    for table, found in zip(tables, parts, strict=True):
        for each in found:
            if each.naming.name in overlapping and table.title:
                each = replace(each, naming=replace(each.naming, name=f"{tidy(table.title)}: {each.naming.name}"))
            name = each.naming.name
            merged[name] = merged[name].joined(each) if name in merged else each
    return list(merged.values())


def _layout(tables: list[Table], long: bool, date_order: DateOrder | None, decimal: DecimalMark | None) -> Layout:
    table, grid = tables[0], tables[0].grid
    lines = sorted(table.axis.columns)
    place = listed([grid.column_name(line) for line in lines])
    if grid.turned:
        header, first, last = lines, int(table.columns[0]), int(tables[-1].columns[-1])
        sentence = f"Periods run across {place}, with a row for each series"
    else:
        header, first, last = table.header, int(table.rows[0]), int(tables[-1].rows[-1])
        sentence = f"Periods run down {place}" if lines else "Periods are counted"
        sentence += f" from row {first + 1} to {last + 1}, with a "
        sentence += "row for each observation" if long else "column for each series"
    sentence += f"; dates are {date_order.replace('_', ' ')}" if date_order else ""
    sentence += "; the decimal mark is a comma" if decimal == "comma" else ""
    return Layout(
        period_axis="across" if grid.turned else "down",
        long=long,
        header_rows=[row + 1 for row in header],
        period_lines=[line + 1 for line in lines],
        first_row=first + 1,
        last_row=last + 1,
        date_order=date_order,
        decimal=decimal,
        description=sentence + ".",
    )
