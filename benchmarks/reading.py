"""The cost of reading a table: against polars alone, and as the rows grow tenfold.

    python benchmarks/reading.py [ROWS]

Each figure is the least of several runs, each in a new process, after the imports. Time is
processor time over all threads, which other work on the machine disturbs less than wall time.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

import coarseipw._tables.files.formats  # noqa: F401  (imported lazily otherwise, while timed)
from coarseipw._study.build import build_study
from coarseipw._study.roles import Roles
from coarseipw._tables.frames import open_table

REPEATS = 3


def read_every_column(path):
    table = open_table(path)
    return [table.column(name) for name in table.names]


CASES = {
    "numbers, polars alone": ("numbers.csv", pl.read_csv),
    "numbers": ("numbers.csv", read_every_column),
    "with labels, polars alone": ("labels.csv", pl.read_csv),
    "with labels": ("labels.csv", read_every_column),
    "semicolons, decimal commas": ("commas.csv", read_every_column),
    "title and footnote": ("notes.csv", read_every_column),
    "quoted labels with line breaks": ("breaks.csv", read_every_column),
    "Parquet": ("numbers.parquet", read_every_column),
    "arrays to a checked study": ("numbers.npz", lambda data: build_study(data, Roles("t", "y"))),
}


def write_files(folder, n):
    """A treatment, an outcome and 20 covariates, of which 5 are labels in labels.csv."""
    rng = np.random.default_rng(0)
    columns = {"t": rng.integers(0, 2, n), "y": rng.normal(size=n)}
    columns |= {f"x{j}": rng.normal(50, 10, n).round(4) for j in range(20)}
    np.savez(folder / "numbers.npz", **columns)
    frame = pl.DataFrame(columns)
    frame.write_csv(folder / "numbers.csv")
    frame.write_parquet(folder / "numbers.parquet")
    frame.write_csv(folder / "commas.csv", separator=";", decimal_comma=True)
    (folder / "notes.csv").write_text(f"A study\n\n{frame.write_csv()}\nSource: simulated\n")
    regions = pl.Series(["north", "south", "east", "west", "far north"])
    labels = {f"x{j}": regions.gather(rng.integers(0, 5, n)) for j in range(5)}
    frame.with_columns(**labels).write_csv(folder / "labels.csv")
    broken = {name: cells.str.replace(" ", "\n") for name, cells in labels.items()}
    frame.with_columns(**broken).write_csv(folder / "breaks.csv")


def mebibytes(field):
    status = Path("/proc/self/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) / 1024


def run_case(case, folder):
    name, read = CASES[case]
    source = dict(np.load(folder / name)) if name.endswith(".npz") else folder / name
    memory, start = mebibytes("VmRSS"), time.process_time()
    read(source)
    print(json.dumps([time.process_time() - start, mebibytes("VmHWM") - memory]))


def measure(case, folder):
    command = [sys.executable, __file__, "--case", case, str(folder)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    return np.min(runs, axis=0)


def main(rows):
    cells = {case: [] for case in CASES}
    for n in (rows // 10, rows):
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), n)
            for case in CASES:
                cells[case].append("{:.2f} s, {:,.0f} MiB".format(*measure(case, folder)))
    print(f"| 22 columns | {rows // 10:,} rows | {rows:,} rows |\n|---|---|---|")
    for case, row in cells.items():
        print(f"| {case} | {' | '.join(row)} |")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--case"]:
        run_case(sys.argv[2], Path(sys.argv[3]))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
