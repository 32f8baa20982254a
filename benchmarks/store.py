"""Results kept one line per run, so that a benchmark resumes where it stopped."""

import csv
from pathlib import Path

RESULTS = Path(__file__).parent / "results"


class Store:
    def __init__(self, name, fields):
        self.path = RESULTS / f"{name}.csv"
        self.fields = fields

    def rows(self):
        if not self.path.exists():
            return []
        with self.path.open(newline="") as file:
            return list(csv.DictReader(file))

    def add(self, *values):
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            if file.tell() == 0:
                writer.writerow(self.fields)
            writer.writerow(f"{v:.6g}" if isinstance(v, float) else v for v in values)

    def clear(self):
        self.path.unlink(missing_ok=True)

    def forget(self, unwanted):
        kept = [row for row in self.rows() if not unwanted(row)]
        self.clear()
        for row in kept:
            self.add(*row.values())
