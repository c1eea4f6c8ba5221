"""The Cholesky factor of the covariance of shocks or of measurement errors, recorded on the tape."""

from collections.abc import Mapping, Sequence

from macrofan.dsge.reader.calibration import Calibration
from macrofan.dsge.reader.estimation import Key
from macrofan.dsge.tape import Recorder, Value

# For each name, its non-zero entries by column.
Root = dict[str, dict[int, Value]]


def covariance_root(names: Sequence[str], given: Calibration, estimated: Mapping[Key, Value], tape: Recorder) -> Root:
    """Lower triangular in the order of `names`, as Dynare orthogonalises; names without variance are left out."""
    deviations: dict[str, Value] = {}
    for name in names:
        if ("stderr", name) in estimated:
            deviations[name] = estimated["stderr", name]
        elif name in given.deviations and given.deviations[name].number() > 0:
            deviations[name] = given.deviations[name].number()
    correlations = _correlations(names, deviations, given, estimated, tape)
    rows: Root = {}
    for position, name in enumerate(names):
        if name in deviations:
            rows[name] = _cholesky_row(name, position, rows, correlations, tape)
            if position not in rows[name]:
                settings = [*given.covariances.items(), *given.correlations.items()]
                place = next(setting.place for pair, setting in settings if name in pair)
                raise place.error(f"The covariances of {name} are too large for the variances. Make them smaller.")
    return {
        name: {column: tape.apply("*", deviations[name], value) for column, value in row.items()}
        for name, row in rows.items()
    }


def relative_root(names: Sequence[str], root: Root, tape: Recorder) -> Root:
    """Dynare's relative_irf: each shock moves itself by 100."""
    own = {position: root[name][position] for position, name in enumerate(names) if name in root}
    return {
        name: {
            column: tape.apply("/", tape.apply("*", 100.0, value), own[column]) if own[column] != 0.0 else 0.0
            for column, value in row.items()
        }
        for name, row in root.items()
    }


def _correlations(
    names: Sequence[str],
    deviations: Mapping[str, Value],
    given: Calibration,
    estimated: Mapping[Key, Value],
    tape: Recorder,
) -> dict[tuple[str, ...], Value]:
    found: dict[tuple[str, ...], Value] = {key[1:]: value for key, value in estimated.items() if key[0] == "corr"}
    for pair, setting in [*given.correlations.items(), *given.covariances.items()]:
        if pair in found or pair[0] not in names:
            continue
        if pair in given.correlations:
            found[pair] = setting.number()
        elif all(name in deviations for name in pair):
            found[pair] = tape.apply("/", setting.number(), tape.apply("*", *(deviations[name] for name in pair)))
        elif setting.number() != 0:
            raise setting.place.error(f"{' and '.join(pair)} have a covariance, so both need a variance.")
    return found


def _cholesky_row(
    name: str, position: int, rows: Root, correlations: Mapping[tuple[str, ...], Value], tape: Recorder
) -> dict[int, Value]:
    """The row lacks its diagonal entry if the correlations are impossible."""
    row: dict[int, Value] = {}
    pivot: Value = 1.0
    for other, above in rows.items():
        column = next(reversed(above))
        value = correlations.get(tuple(sorted((name, other))), 0.0)
        for shared in sorted(row.keys() & above.keys()):
            value = tape.apply("-", value, tape.apply("*", row[shared], above[shared]))
        if value != 0.0 and not (above[column] == 0.0 and isinstance(value, float) and abs(value) < 1e-7):
            row[column] = tape.apply("/", value, above[column])
            pivot = tape.apply("-", pivot, tape.apply("*", row[column], row[column]))
    if not isinstance(pivot, float) or pivot > 1e-14:
        row[position] = tape.apply("sqrt", pivot)
    elif pivot > -1e-12:
        row[position] = 0.0
    return row
