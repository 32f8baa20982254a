"""Past a limit the refusal is clear, and comes within a cap on memory and processor time."""

import gzip
import io
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from data.samples import csv_text, study_of, table_of
from data.saved_forms import written, zipped

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1500 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from coarseipw import InputError
from coarseipw._study.build import Roles, build_study
try:
    build_study(sys.argv[1], Roles("treated", "outcome", sys.argv[2] or None))
except InputError as error:
    print(error)
"""


def random_csv(n_rows, n_columns):
    numbers = np.random.default_rng(0).integers(0, 2, (n_rows, n_columns + 2))
    names = ["treated", "outcome", *(f"x{j}" for j in range(n_columns))]
    return csv_text(pd.DataFrame(numbers, columns=names))


def two_large_categories():
    rows = np.arange(20_000)
    return csv_text(
        pd.DataFrame({"treated": rows % 2, "outcome": rows, "a": rows % 997, "b": rows % 991})
    )


def sheet_with_a_stray_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "treated", 1
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def constant_parquet():
    return written(pl.select(treated=pl.repeat(True, 50_000_000)).write_parquet)


ROWS = b"0,0\n" * 2**22
FORTY = "+".join(f"x{j}" for j in range(40))
PAST_A_LIMIT = {
    "columns": (lambda: "a," * 1_000_000 + "a\n", "", "limit is 20,000"),
    "one long line": (lambda: "a" * 2**25, "", "limit of 16 MiB"),
    "json keys": (
        lambda: "".join(f'{{"k{i}": 1}}\n' for i in range(50_000)),
        "",
        "limit is 20,000",
    ),
    "gzip of 4 GiB": (lambda: gzip.compress(ROWS) * 256, "", "unpacks to more than"),
    "zip": (lambda: zipped({"a.csv": ROWS * 9}), "", "unpacks to more than"),
    "xlsx": (
        lambda: zipped({"[Content_Types].xml": "", "xl/workbook.xml": ROWS * 9}),
        "",
        "unpacks to more than",
    ),
    "parquet": (constant_parquet, "", "unpacks to more than"),
    "stray cell": (sheet_with_a_stray_cell, "", "column XFD and row 1,048,576"),
    "levels": (two_large_categories, "C(a + 1000 * b)", "limit for a category is 1,000"),
    "crossed levels": (two_large_categories, "C(a):C(b)", "limit of 5,000 columns"),
    "power": (lambda: random_csv(50, 40), f"({FORTY})**9", "limit is 5,000"),
    "product": (lambda: random_csv(50, 40), FORTY.replace("+", "*"), "limit is 5,000"),
    "formula length": (csv_text, "age + " * 4_000 + "age", "limit is 20,000"),
    "nesting": (csv_text, "I(" * 3_000 + "age" + ")" * 3_000, "deeply nested|cannot be read"),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_past_a_limit(case, tmp_path):
    make, covariates, message = PAST_A_LIMIT[case]
    content = make()
    path = tmp_path / "table"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    # Each thread reserves memory, so their number must not follow the machine's.
    threads = {"POLARS_MAX_THREADS": "2", "OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(
        [sys.executable, "-c", CAPPED, path, covariates],
        capture_output=True,
        text=True,
        env=os.environ | threads,
    )
    assert result.returncode == 0, result.stderr
    assert any(phrase in result.stdout for phrase in message.split("|")), result.stdout


def test_a_table_at_the_limit_of_columns_is_read():
    study = study_of(table_of(random_csv(12, 19_998)), covariates="x0,x19997")
    assert study.covariates.names == ("x0", "x19997")
