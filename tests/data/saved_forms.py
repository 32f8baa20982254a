"""The sample study as the bytes that different programs and people would save."""

import bz2
import csv
import gzip
import io
import lzma
import tempfile
import unicodedata
import zipfile
from pathlib import Path

import pandas as pd
import polars as pl
import pyreadstat
from data.samples import csv_text, sample_frame


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def written(write):
    """The bytes that `write(path)` leaves."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        write(str(path))
        return path.read_bytes()


def workbook(sheets, **settings):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, **settings)
    return content.getvalue()


def _spelled(column, spell, **settings):
    frame = sample_frame()
    frame[column] = frame[column].map(spell, na_action="ignore")
    return csv_text(frame, **settings)


def _with_line(position, line):
    lines = csv_text().splitlines()
    return "\n".join([*lines[:position], line, *lines[position:]]) + "\n"


def _continental(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def _json(**settings):
    frame = sample_frame()
    return frame.to_json(orient="records", date_format="iso", **settings)


def _polars():
    return pl.from_pandas(sample_frame())


FORMS = {
    "plain": csv_text,
    "byte-order mark": lambda: csv_text().encode("utf-8-sig"),
    "utf-16": lambda: csv_text(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda: csv_text().encode("utf-16-be"),
    "utf-32": lambda: csv_text().encode("utf-32"),
    "cp1252": lambda: csv_text().encode("cp1252"),
    "decomposed accents": lambda: unicodedata.normalize("NFD", csv_text()),
    "semicolons and decimal commas": lambda: csv_text(sep=";", decimal=","),
    "quoted decimal commas": lambda: csv_text(decimal=","),
    "tabs": lambda: csv_text(sep="\t"),
    "pipes": lambda: csv_text(sep="|"),
    "spaces": lambda: csv_text(sep=" ", na_rep="NA"),
    "sep line": lambda: "sep=:\n" + csv_text(sep=":"),
    "windows line ends": lambda: csv_text(lineterminator="\r\n"),
    "mac line ends": lambda: csv_text(lineterminator="\r"),
    "no last line end": lambda: csv_text().rstrip(),
    "all quoted": lambda: csv_text(quoting=csv.QUOTE_ALL),
    "space before quotes": lambda: csv_text(quoting=csv.QUOTE_ALL).replace(",", ", "),
    "padded cells": lambda: csv_text().replace(",", " , "),
    "thousands commas": lambda: _spelled("income", "{:,.2f}".format),
    "thousands points": lambda: _spelled("income", _continental, sep=";", decimal=","),
    "thousands spaces": lambda: _spelled("income", lambda x: f"{x:,.2f}".replace(",", "\u202f")),
    "dollars": lambda: _spelled("income", "${:,.2f}".format),
    "euros": lambda: _spelled("income", lambda x: _continental(x) + " €", sep=";", decimal=","),
    "percent": lambda: _spelled("age", lambda x: f"{100 * x}%"),
    "title": lambda: "A study, in short\n\nExported,2024-01-31\n" + csv_text(),
    "padded title": lambda: "Table 1,,,,,,\n,,,,,,\n" + csv_text(),
    "comments": lambda: "# made by a program\n# version 2\n" + csv_text(),
    "group names": lambda: "Who,Who,Result,Result,Before,Before,Before\n" + csv_text(),
    "units": lambda: _with_line(1, ",,kg,USD,years,,"),
    "empty row": lambda: _with_line(20, ""),
    "row of separators": lambda: _with_line(20, ",,,,,,") + ",,,,,,\n\n\n",
    "row of spaces": lambda: _with_line(1, "   "),
    "empty columns": lambda: "".join(f",{line},,\n" for line in csv_text().splitlines()),
    "separator after rows": lambda: csv_text().replace("\n", ",\n").replace(",\n", "\n", 1),
    "totals": lambda: csv_text() + "Total,,4000.5,3000000,3600,,\n",
    "footnotes": lambda: csv_text() + "\nSource: a survey, 1971\nn = 80\n",
    "totals and a footnote": lambda: csv_text() + "Mean,,50,4,45,,\n* Rounded to cents\n",
    "names in capitals": lambda: csv_text(sample_frame().rename(columns=lambda n: f" {n.upper()}")),
    "labels in mixed case": lambda: csv_text().replace("yes", "Yes ", 9).replace("Zür", "ZÜR", 3),
    "true and false": lambda: _spelled("treated", {"yes": "TRUE", "no": "FALSE"}.get),
    "zero and one": lambda: _spelled("treated", {"yes": 1.0, "no": 0.0}.get),
    "one and two": lambda: _spelled("treated", {"yes": 2, "no": 1}.get),
    "NA": lambda: csv_text(na_rep="NA"),
    "a point for missing": lambda: csv_text(na_rep="."),
    "#N/A": lambda: csv_text(na_rep="#N/A"),
    "day first": lambda: csv_text(date_format="%d/%m/%Y"),
    "month first": lambda: csv_text(date_format="%m/%d/%Y"),
    "month names": lambda: csv_text(date_format="%d%b%Y"),
    "pandas index": lambda: csv_text(index=True),
    "R row names": lambda: csv_text(
        sample_frame().rename(index=str),
        index=True,
        index_label=False,
        quoting=csv.QUOTE_NONNUMERIC,
    ),
    "gzip": lambda: gzip.compress(csv_text().encode()),
    "bzip2": lambda: bz2.compress(csv_text().encode()),
    "xz": lambda: lzma.compress(csv_text().encode()),
    "zip": lambda: zipped({"a/study.csv": csv_text(), "__MACOSX/a/._study.csv": "x"}),
    "json lines": lambda: _json(lines=True),
    "json array": lambda: _json(indent=2),
    "parquet": lambda: sample_frame().astype({"city": "category"}).to_parquet(),
    "parquet with an index": lambda: sample_frame().rename(index=lambda i: i % 7).to_parquet(),
    "arrow": lambda: written(sample_frame().to_feather),
    "arrow stream": lambda: written(_polars().write_ipc_stream),
    "xlsx": lambda: workbook({"data": sample_frame()}),
    "xlsx, offset": lambda: workbook({"data": sample_frame()}, startrow=3, startcol=2),
    "xlsx, after notes": lambda: workbook(
        {"notes": pd.DataFrame({"About": ["A study"]}), "data": sample_frame()}
    ),
    "xlsx, as text": lambda: workbook({"data": sample_frame().astype(str)}),
    "zipped xlsx": lambda: zipped({"study.xlsx": workbook({"data": sample_frame()})}),
    "stata": lambda: written(
        lambda path: (
            sample_frame()
            .astype({"city": "category", "treated": "category"})
            .to_stata(path, write_index=False, version=118)
        )
    ),
    "old stata": lambda: written(lambda path: sample_frame().to_stata(path, write_index=False)),
    "spss": lambda: written(lambda path: pyreadstat.write_sav(sample_frame(), path)),
    "compressed spss": lambda: written(
        lambda path: pyreadstat.write_sav(sample_frame(), path, compress=True)
    ),
    "sas transport": lambda: written(lambda path: pyreadstat.write_xport(sample_frame(), path)),
}


def saved(form):
    content = FORMS[form]()
    return content.encode() if isinstance(content, str) else content
