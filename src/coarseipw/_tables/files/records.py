"""Split delimited text into records, forgiving what is harmless and nothing that loses a row."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from coarseipw._errors import InputError
from coarseipw._limits import MAX_LINE_BYTES
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.files.layout import SAMPLE_ROWS, Row
from coarseipw._tables.table import check_size
from coarseipw._wording import option, quoted

_SEP_LINE = re.compile(rb'"?sep=([ -~\t])"?[,;\t ]*\r?\n', re.IGNORECASE)
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t| ])"(?:[^"]++|"")*+"')
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}


def find_separator(text: bytes, given: str | None, header_row: int | None) -> tuple[str, int]:
    """The separator, and the first line that may belong to the table."""
    declared = _SEP_LINE.match(text)
    first_line = header_row or (2 if declared else 1)
    if given is not None:
        separator = _NAMED.get(str(given).lower(), str(given))
        if len(separator) != 1 or separator in '"\r\n':
            raise InputError(
                f"{option('sep')} must be one character, tab or space, not {quoted(given)}."
            )
        return separator, first_line
    if declared:
        return declared[1].decode(), first_line
    head = "".join(itertools.islice(filter(str.strip, _lines(text, first_line)), SAMPLE_ROWS))
    lines = _QUOTED_CELL.sub("x", head).split("\n")
    lines = [line for line in lines if line.strip()]
    # The comma is last and so loses a tie, since it is also a decimal mark.
    agreement = {mark: _agreement([line.count(mark) for line in lines]) for mark in "\t;|,"}
    if max(agreement.values()) > 0.1:
        return max(agreement, key=lambda mark: agreement[mark]), first_line
    is_spaced = _agreement([len(line.split()) - 1 for line in lines]) > 0.9
    return " " if is_spaced else ",", first_line


def _agreement(counts: list[int]) -> float:
    """The share of lines with the commonest count of separators, other than none."""
    return max(Counter(filter(None, counts)).values(), default=0) / max(len(counts), 1)


def _lines(text: bytes, first_line: int) -> Iterator[str]:
    stream = io.BytesIO(text)
    lines = iter(lambda: stream.readline(MAX_LINE_BYTES + 1), b"")
    for line in itertools.islice(lines, first_line - 1, None):
        if len(line) > MAX_LINE_BYTES:
            raise InputError(
                f"The file has a line longer than the limit of {MAX_LINE_BYTES // 2**20} MiB. "
                "Save it as a table with one row for each unit."
            )
        yield line.decode()


def filled_records(
    text: bytes, separator: str, first_line: int, notices: list[Notice], lines_before: int = 0
) -> Iterator[Row]:
    """The records from `first_line` on that are not blank."""
    spanned: list[str] = []  # the lines of the current record

    def lines() -> Iterator[str]:
        for line in _lines(text, first_line):
            spanned.append(line)
            yield line.rstrip(" \r\n") + "\n" if separator == " " else line
        spanned.append("")  # so that a quote left open by the last line is noticed

    number = lines_before + first_line
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(spanned) > 1:
                _check_quotes(spanned, separator, Row(number, cells), notices)
            if "".join(cells).strip():
                check_size(1, len(cells))
                yield Row(number, cells)
            number += len(spanned)
            spanned.clear()
    except csv.Error:
        raise InputError(
            f"Row {number} of the file opens a quotation mark that is not closed properly, or has "
            f"a cell of over {csv.field_size_limit():,} characters. If the file is not cut short, "
            'correct that row: a mark inside a quoted cell is written twice, as "".'
        ) from None


def _check_quotes(spanned: list[str], separator: str, row: Row, notices: list[Notice]) -> None:
    """A stray quotation mark swallows the rows up to the next, so several lines must be valid."""
    list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
    is_whole = (line.count(separator) >= len(row.cells) - 1 > 0 for line in spanned)
    if all(is_whole) and all(notice.severity == "note" for notice in notices):
        notices.append(about_files.rows_joined_by_quotes(row.number, len(spanned)))
