"""Random tables, written by the csv module in random dialects, come back as they were."""

import csv
import datetime
import io
import random

import numpy as np
import pytest
from data.samples import table_of

from coarseipw import InputError

LABELS = ["red", "dark blue", "a, b", "x;y", "p|q", 'say "hi"', "two\nlines", "café", "None", "6'2"]
NAMES = ["age", "weight (kg)", "a.b", "größe", "x, y", "dose;mg", "T", "in come", "q1", "sbp 2"]


def random_column(rng, n, decimal):
    """The true values, and their spelling."""
    kind = rng.choice(["whole", "real", "money", "label", "date"])
    if kind == "label":
        values = rng.choices(rng.sample(LABELS, rng.randint(2, 4)), k=n)
        return values, list(values)
    if kind == "date":
        values = [rng.randrange(-9_000, 20_000) for _ in range(n)]
        pattern = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d"])
        days = [datetime.date(1970, 1, 1) + datetime.timedelta(value) for value in values]
        return values, [day.strftime(pattern) for day in days]
    pattern = {"whole": "{:.0f}", "real": rng.choice(["{:.4f}", "{:.6e}"]), "money": "{:,.2f}"}
    cells = [pattern[kind].format(rng.gauss(0, 10 ** rng.randint(0, 6))) for _ in range(n)]
    values = [float(cell.replace(",", "")) for cell in cells]
    if decimal == ",":
        cells = [cell.translate(str.maketrans(",.", ".,")) for cell in cells]
    return values, [cell + " €" * (kind == "money") for cell in cells]


def random_file(rng):
    n, names = rng.choice([15, 40, 260]), rng.sample(NAMES, rng.randint(2, 7))
    decimal, blank = rng.choice(".,"), rng.choice(["", "NA", ".", "#N/A"])
    columns = [random_column(rng, n, decimal) for _ in names]
    for values, cells in columns[1:]:
        for row in rng.sample(range(n), rng.randint(0, 4)):
            values[row], cells[row] = None, blank
    rows = [names, *map(list, zip(*(cells for _, cells in columns), strict=True))]
    padding = [""] * rng.choice([0, len(names) - 1])
    if rng.random() < 0.3:
        rows.insert(rng.randint(1, n), ["", *padding] if padding else [])
    if rng.random() < 0.3:
        rows = [["Results of the survey", *padding], [], *rows]
    if rng.random() < 0.3:
        rows += [[], ["Source: our own records", *padding]]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    content = text.getvalue().replace("\r\n", rng.choice(["\n", "\r\n", "\r"]))
    content = content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return content, dict(zip(names, (values for values, _ in columns), strict=True))


def assert_reads_as(table, truth):
    assert list(table.names) == list(truth)
    for name, values in truth.items():
        column = table.column(name)
        assert column.problem is None
        read = [
            None if np.isnan(v) else column.levels[int(v)] if column.levels else v
            for v in column.values
        ]
        assert read == [v.replace("\n", " ") if isinstance(v, str) else v for v in values]


@pytest.mark.parametrize("seed", range(200))
def test_a_random_table_comes_back(seed):
    content, truth = random_file(random.Random(seed))
    assert_reads_as(table_of(content), truth)


@pytest.mark.parametrize("seed", range(100))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(seed):
    rng = random.Random(seed)
    content = bytearray(random_file(rng)[0])
    for _ in range(rng.randint(1, 5)):
        start = rng.randrange(len(content))
        content[start : start + rng.choice([1, 1, 30, 5_000])] = [rng.choice(b'",;\n\0\xff a1.')]
    try:
        table = table_of(bytes(content))
    except InputError:
        return
    for position in range(len(table.names)):
        assert len(table.load(position).values) == table.n_rows
