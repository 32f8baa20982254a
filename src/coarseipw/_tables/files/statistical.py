"""Stata, SPSS and SAS files, with their value labels and declared missing values."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from coarseipw._errors import InputError
from coarseipw._notices import about_cells
from coarseipw._tables.column import Column, labelled_column
from coarseipw._tables.files.source import check_unpacked_size
from coarseipw._tables.labels import folded, number_label, tidy
from coarseipw._tables.missing_codes import means_no_answer
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import Style, style_from
from coarseipw._tables.table import Table, check_size, position_in_file
from coarseipw._tables.vectors import vector_column
from coarseipw._wording import damaged_file, option


def read_stata(content: bytes, reading: ReadOptions) -> Table:
    # The value labels come last, and the reader does not miss them if they are cut off.
    if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-64:]:
        raise damaged_file("Stata", "its end is missing")
    return _read(content, reading, "Stata", "read_dta")


def read_spss(content: bytes, reading: ReadOptions) -> Table:
    return _read(content, reading, "SPSS", "read_sav")


def read_sas(content: bytes, reading: ReadOptions) -> Table:
    return _read(content, reading, "SAS", "read_sas7bdat")


def read_sas_transport(content: bytes, reading: ReadOptions) -> Table:
    # The format does not count its rows, so only its 80-byte records show that it is whole.
    if len(content) % 80:
        raise damaged_file("SAS transport", "its last record is incomplete")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("The SAS transport file holds several tables. Export one to a file.")
    return _read(content, reading, "SAS transport", "read_xport")


def _read(content: bytes, reading: ReadOptions, kind: str, function: str) -> Table:
    import pyreadstat

    def parse(**settings: Any) -> tuple[Any, Any]:
        read = getattr(pyreadstat, function)
        try:
            return read(
                io.BytesIO(content), encoding=reading.encoding, output_format="polars", **settings
            )
        except (
            pyreadstat.ReadstatError,
            pyreadstat.PyreadstatError,
            pl.exceptions.PolarsError,
            ArithmeticError,
            ValueError,
        ) as error:
            if isinstance(error, UnicodeError) or re.search("encoding|character set", str(error)):
                raise InputError(
                    f"The text in the {kind} file cannot be decoded. Name its encoding, as in "
                    f"{option('encoding', 'cp1252')}."
                ) from None
            raise damaged_file(kind, error) from None

    _, declared = parse(metadataonly=True)
    check_size(declared.number_rows or 0, declared.number_columns)
    check_unpacked_size((declared.number_rows or 0) * declared.number_columns, len(content))
    frame, metadata = parse()  # declared missing values arrive as nulls
    style = replace(style_from(reading), locate=position_in_file)
    names = frame.columns

    def load(position: int) -> Column:
        name, series = names[position], frame.to_series(position)
        labels = metadata.variable_value_labels.get(name)
        if labels and series.dtype == pl.String:
            return vector_column(name, series.replace(_distinct(labels)), style)
        column = vector_column(name, series, style)
        return _with_labels(column, labels, style) if labels and not column.is_date else column

    facts = {"encoding": metadata.file_encoding.lower()} if metadata.file_encoding else {}
    return Table(names, len(frame), load, position_in_file, facts=facts)


def _distinct(labels: Mapping[Any, str]) -> dict[Any, str]:
    """Two codes that share a label stay two levels."""
    counts = Counter(folded(label) for label in labels.values())
    return {
        code: tidy(label)
        if counts[folded(label)] == 1 and label.strip()
        else tidy(f"{label} ({code if isinstance(code, str) else number_label(code)})")
        for code, label in labels.items()
    }


def _with_labels(column: Column, labels: Mapping[Any, str], style: Style) -> Column:
    """A category if every value has a label. Otherwise the labels only annotate a scale."""
    unwanted = [c for c, label in labels.items() if folded(label) in style.missing_words]
    unwanted = [code for code in unwanted if not isinstance(code, str)]
    values = np.where(np.isin(column.values, unwanted), np.nan, column.values)
    codes = np.unique(values[~np.isnan(values)]).tolist()
    present = _distinct({code: labels[code] for code in codes if code in labels})
    if len(present) == len(codes):
        positions = np.where(np.isnan(values), np.nan, np.searchsorted(codes, values))
        category = labelled_column(column.name, positions, list(present.values()), codes)
        return replace(category, notices=column.notices)
    column = replace(column, values=values)
    if not present:
        return column
    is_doubtful = any(map(means_no_answer, present.values()))
    notice = about_cells.undeclared_missing_labels if is_doubtful else about_cells.partly_labelled
    return column.noting(notice(column.name, {number_label(c): t for c, t in present.items()}))
