"""`macrofan dsge`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from macrofan.cli.console import say
from macrofan.cli.read import with_read_options


@with_read_options
def dsge(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL.mod", help="A linear Dynare file, or a built-in model, such as small_new_keynesian."
        ),
    ],
    data: Annotated[Path | None, typer.Argument(metavar="[DATA]", help="A file with a series for each varobs.")] = None,
    initial_values: Annotated[
        bool, typer.Option("--initial-values", help="Use the values that estimation starts from, not the calibration.")
    ] = False,
    run: Annotated[
        int | None, typer.Option("--run", metavar="N", help="Which of the file's runs gives the values, from 1.")
    ] = None,
    *,
    read_options: dict[str, Any],
) -> None:
    """Solve a DSGE model and print its steady state, impulse responses and, with data, likelihood as JSON."""
    from macrofan.api.dsge import solve_dsge
    from macrofan.kernels.compile import announcing_compilation
    from macrofan.reports.folder import strict_json

    with announcing_compilation(lambda message: say("Note", [message])):
        solution = solve_dsge(model, data, initial_values=initial_values, run=run, **read_options)
    say("Note", solution.notes)
    say("Warning", [] if solution.determinate else [solution.diagnosis])
    print(json.dumps(strict_json(solution.to_json()), indent=2))
