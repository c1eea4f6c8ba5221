"""`macrofan read`, and the read options of every command that takes data files."""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from macrofan.cli.console import say

# Spelled out, not drawn from ReadOptions, so that the command line starts without loading pandas.
FLAGS = {
    "sheet": ("NAME", "The worksheet that holds the data."),
    "header_rows": ("ROWS", "The row or rows of headings, such as 3 or 8-13."),
    "period_axis": ("down|across", "Which way the periods run."),
    "date_order": ("day_first|month_first|year_first", "How to read 01/02/03."),
    "decimal": ("point|comma", "The decimal mark."),
    "missing": ("TEXT", "A further word or number that means no value; may be repeated."),
    "duplicates": ("first|last", "Which value to keep when a period has two."),
    "period_column": ("COLUMN", "The letter or heading of the column of periods."),
    "frequency": ("annual|quarterly|monthly|weekly|daily", "What a date stands for."),
    "first_period": ("PERIOD", "For a table with no dates: the period of its first row."),
    "vintages": ("whole|changes", "Whether each vintage in a table is whole, or only its new and revised values."),
    "delimiter": ("comma|semicolon|tab|bar|space", "What separates the columns of a text file."),
    "encoding": ("NAME", "The code page of a text file that is not Unicode, such as cp1250."),
}
_PANEL = "Reading the data (rarely needed: a file that leaves something open says which)"


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags above. It receives those that were set as `read_options`, a dictionary."""

    @wraps(command)
    def run(**given: Any) -> None:
        options = {name: value for name in FLAGS if (value := given.pop(name)) is not None}
        command(**given, read_options=options)

    parameters = [each for each in inspect.signature(command).parameters.values() if each.name != "read_options"]
    for name, (metavar, text) in FLAGS.items():
        kind: Any = list[str] | None if name == "missing" else str | None
        option = typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=text, rich_help_panel=_PANEL)
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option])
        )
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


@with_read_options
def read(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Text, Excel, ods, HTML, Parquet, JSON, Stata, R or MATLAB.")
    ],
    *,
    read_options: dict[str, Any],
) -> None:
    """Print a file's series as CSV: series,period,value."""
    from macrofan.api import data
    from macrofan.reports.exports import frame_to_csv

    frame = data.read(file, **read_options)
    say("Note", frame.attrs["notes"])
    # UTF-8 whatever the console's code page, so that names survive a redirection.
    sys.stdout.buffer.write(frame_to_csv(frame).encode())
    sys.stdout.buffer.flush()
