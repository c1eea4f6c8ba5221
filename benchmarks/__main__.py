"""Run every benchmark, each in a fresh process with one thread, and write the table in docs/benchmarks.md."""

import json
import os
import pkgutil
import platform
import re
import subprocess
import sys
from dataclasses import asdict, replace
from importlib import import_module, metadata
from pathlib import Path

import psutil

from benchmarks.harness import Row, UnavailableError

FOLDER = Path(__file__).parent
PAGE = FOLDER.parent / "docs" / "benchmarks.md"
START, END = "<!-- table -->", "<!-- end of table -->"
NOTABLE_STEAL = 0.02
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def benchmark_names() -> list[str]:
    """Those of speed and memory. Skill has pages of its own, and is run by name."""
    names = (module.name for module in pkgutil.iter_modules([str(FOLDER)]) if not module.name.endswith("skill"))
    return [name for name in names if re.search(r"^def measure\(", (FOLDER / f"{name}.py").read_text(), re.MULTILINE)]


def print_rows(name: str) -> None:
    try:
        rows = import_module(f"benchmarks.{name}").measure()
    except UnavailableError as error:
        rows = [Row(case=name, ours=float("nan"), note=f"Not run: {error}")]
    print(json.dumps([asdict(row) for row in rows]))


def measured(name: str) -> list[Row]:
    before = psutil.cpu_times()
    command = [sys.executable, "-m", "benchmarks", "--json", name]
    done = subprocess.run(command, env=os.environ | ONE_THREAD, cwd=FOLDER.parent, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"The benchmark {name} failed:\n{done.stderr}")
    rows, after = [Row(**fields) for fields in json.loads(done.stdout.splitlines()[-1])], psutil.cpu_times()
    stolen = (getattr(after, "steal", 0) - getattr(before, "steal", 0)) / (sum(after) - sum(before))
    if stolen < NOTABLE_STEAL:
        return rows
    remark = f"Other virtual machines took {stolen:.0%} of the processors' time"
    return [replace(row, note=f"{row.note.rstrip('.')}. {remark}".removeprefix(". ")) for row in rows]


def figure(value: float | None, unit: str = "") -> str:
    if value is None or value != value:
        return ""
    if unit == "s" and 0 < value < 1:
        value, unit = (value * 1e3, "ms") if value >= 1e-3 else (value * 1e6, "µs")
    return f"{value:,.0f} {unit}".strip() if value >= 100 else f"{value:.3g} {unit}".strip()


def table_line(row: Row) -> str:
    ratio = row.theirs / row.ours if row.theirs and row.ours else None
    ours, theirs = figure(row.ours, row.unit), figure(row.theirs, row.unit)
    cells = [row.case, ours, row.peer, theirs, figure(ratio), figure(row.effective_draws_per_second), row.note]
    return "| " + " | ".join(cells) + " |"


def setting() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    installed = {each.metadata["Name"].lower(): each.version for each in metadata.distributions()}
    packages = ("macrofan", "numpy", "scipy", "numba", "pandas", "statsmodels", "bvar")
    versions = ", ".join(f"{name} {installed[name]}" for name in packages if name in installed)
    return (
        f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()}.\n"
        f"Python {platform.python_version()}, {versions}."
    )


def main(arguments: list[str]) -> None:
    """With names, print those benchmarks' rows and leave the page alone."""
    if arguments[:1] == ["--json"]:
        print_rows(arguments[1])
        return
    lines = [
        "| Case | Macrofan | Peer | Peer's figure | Ratio | Effective draws/s | Note |",
        "|---|--:|---|--:|--:|--:|---|",
    ]
    for name in arguments or benchmark_names():
        for row in measured(name):
            lines.append(table_line(row))
            print(lines[-1], flush=True)
    if not arguments:
        before, rest = PAGE.read_text().split(START)
        PAGE.write_text("\n".join([before + START, *lines, "", setting(), END + rest.split(END)[1]]))


if __name__ == "__main__":
    main(sys.argv[1:])
