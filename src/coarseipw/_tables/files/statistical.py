"""Stata, SPSS and SAS files, with their value labels and declared missing values."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from coarseipw._errors import InputError
from coarseipw._notices import about_cells, about_files
from coarseipw._tables.column import Column, labelled_column
from coarseipw._tables.files.decoding import check_encoding
from coarseipw._tables.files.source import bytes_of, check_unpacked_size
from coarseipw._tables.files.time_formats import in_days, is_users_format
from coarseipw._tables.labels import folded, number_label, tidy
from coarseipw._tables.missing_codes import means_no_answer
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import Style, style_from
from coarseipw._tables.table import Table, check_size, position_in_file
from coarseipw._tables.vectors import finished, vector_column
from coarseipw._wording import damaged_file, option


def read_stata(content: bytes, reading: ReadOptions) -> Table:
    # The value labels come last, and the reader does not miss them if they are cut off.
    if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-64:]:
        raise damaged_file("Stata", "its end is missing")
    return _read(content, reading, "Stata", "read_dta")


def read_spss(content: bytes, reading: ReadOptions) -> Table:
    return _read(content, reading, "SPSS", "read_sav")


def read_spss_portable(content: bytes, reading: ReadOptions) -> Table:
    # The format does not count its rows, but it ends with the letter Z.
    if not content.rstrip(b"\x1a\r\n ").endswith(b"Z"):
        raise damaged_file("SPSS portable", "its end is missing")
    return _read(content, reading, "SPSS portable", "read_por")


def read_sas(content: bytes, reading: ReadOptions, path: Path | None = None) -> Table:
    """Value labels come from a catalog beside the file: one of the same name, or "formats"."""
    beside = {file.name.lower(): file for file in path.parent.glob("*.*")} if path else {}
    stems = (path.name.partition(".")[0].lower(), "formats") if path else ()
    catalog = next(filter(None, (beside.get(f"{stem}.sas7bcat") for stem in stems)), None)
    if catalog is None:
        return _read(content, reading, "SAS", "read_sas7bdat")
    formats = _parse(bytes_of(catalog), reading, "SAS catalog", "read_sas7bcat")[1].value_labels
    table = _read(content, reading, "SAS", "read_sas7bdat", formats)
    table.notices.append(about_files.catalog_read(catalog.name))
    return table


def read_sas_transport(content: bytes, reading: ReadOptions) -> Table:
    # The format does not count its rows, so only its 80-byte records show that it is whole.
    if len(content) % 80:
        raise damaged_file("SAS transport", "its last record is incomplete")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("The SAS transport file holds several tables. Export one to a file.")
    return _read(content, reading, "SAS transport", "read_xport")


def _parse(
    content: bytes, reading: ReadOptions, kind: str, function: str, **settings: Any
) -> tuple[Any, Any]:
    import pyreadstat

    if reading.encoding:  # keep the bytes for `_decoder`: iconv has other names than Python
        settings["encoding"] = "ISO-8859-1"
    try:
        return getattr(pyreadstat, function)(io.BytesIO(content), output_format="dict", **settings)
    except (
        pyreadstat.ReadstatError,
        pyreadstat.PyreadstatError,
        ArithmeticError,
        ValueError,
    ) as error:
        if isinstance(error, UnicodeError) or re.search("encoding|character set", str(error)):
            raise _undecodable(kind) from None
        raise damaged_file(kind, error) from None


def _decoder(encoding: str | None, kind: str) -> Callable[[Any], Any]:
    if encoding:
        check_encoding(encoding)

    def decoded(cell: Any) -> Any:
        try:
            return (
                cell.encode("latin-1").decode(encoding)
                if encoding and isinstance(cell, str)
                else cell
            )
        except UnicodeError:
            raise _undecodable(kind) from None

    return decoded


def _undecodable(kind: str) -> InputError:
    return InputError(
        f"The text in the {kind} file cannot be decoded. Name its encoding, as in "
        f"{option('encoding', 'cp1252')}."
    )


def _read(
    content: bytes,
    reading: ReadOptions,
    kind: str,
    function: str,
    catalog: Mapping[str, Mapping[Any, str]] | None = None,
) -> Table:
    decoded = _decoder(reading.encoding, kind)
    _, declared = _parse(content, reading, kind, function, metadataonly=True)
    check_size(declared.number_rows or 0, declared.number_columns)
    check_unpacked_size((declared.number_rows or 0) * declared.number_columns, len(content))
    # The library's own conversion drops the days of a long time. Declared missing values are None.
    cells, metadata = _parse(content, reading, kind, function, disable_datetime_conversion=True)
    keys = metadata.column_names
    names = list(map(decoded, keys))
    formats = {name.upper(): labels for name, labels in (catalog or {}).items()}
    style = replace(style_from(reading), locate=position_in_file)

    def load(position: int) -> Column:
        key, name = keys[position], names[position]
        display = metadata.original_variable_types.get(key) or ""
        labels = formats.get(display.rstrip("0123456789.").upper(), {})
        labels = metadata.variable_value_labels.get(key, labels)
        labels = {decoded(code): decoded(label) for code, label in labels.items()}
        if metadata.readstat_variable_types[key] == "string":
            text = pl.Series(list(map(decoded, cells[key])), dtype=pl.String)
            column = vector_column(name, text.replace(_distinct(labels)) if labels else text, style)
        else:
            column = Column(name, np.array(cells[key], dtype=float))
            column = finished(in_days(column, kind.split()[0], display), style.for_column(name))
            if labels and not column.is_date and not column.is_duration:
                column = _with_labels(column, labels, style.for_column(name))
                if column.levels and metadata.variable_measure.get(key) == "ordinal":
                    column = column.in_order([column.levels[i] for i in np.argsort(column.codes)])
            elif kind.startswith("SAS") and is_users_format(display):
                column = column.noting(about_cells.labels_in_a_catalog(name, display))
        return replace(column, label=decoded(metadata.column_names_to_labels.get(key)) or None)

    encoding = reading.encoding or metadata.file_encoding
    facts = {"encoding": encoding.lower()} if encoding else {}
    return Table(names, len(cells[keys[0]]) if keys else 0, load, position_in_file, facts=facts)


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
