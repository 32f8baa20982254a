"""Cut a file into pieces of a bounded size."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

from coarseipw._arrays import blocks
from coarseipw._errors import InputError
from coarseipw._tables.files.columnar import parquet_shape
from coarseipw._tables.files.formats import read_file
from coarseipw._tables.options import ReadOptions, refuse_file_options
from coarseipw._tables.pieces.piece import (
    ParquetRows,
    Piece,
    TextBlock,
    WholeFile,
)

_PARQUET_ROWS = 250_000
_PARQUET_CELLS = 8_000_000
_TEXT_BYTES = 16 * 2**20


def pieces_of_file(whole: WholeFile) -> list[Piece]:
    try:
        with open(whole.path, "rb") as file:
            if file.read(4) == b"PAR1" or whole.path.endswith(".parquet"):
                return _parquet_pieces(whole)
            if file.seek(0, io.SEEK_END) <= 2 * _TEXT_BYTES:
                return [whole]
            return list(_text_pieces(whole, file))
    except OSError as error:
        problem = f"The file cannot be read: {error.strerror}. Check the path."
    except InputError as error:
        problem = str(error)
    raise InputError(whole.placed(problem))


def _parquet_pieces(whole: WholeFile) -> list[Piece]:
    refuse_file_options(whole.reading, "Parquet files")
    names, n_rows = parquet_shape(whole.path)
    cuts = blocks(n_rows, min(_PARQUET_ROWS, _PARQUET_CELLS // max(len(names), 1))) or [slice(0, 0)]
    common: dict[str, Any] = vars(whole) | {"is_whole": len(cuts) == 1, "names": tuple(names)}
    return [
        ParquetRows(**common | {"rows_before": cut.start}, n_rows=cut.stop - cut.start)
        for cut in cuts
    ]


def _text_pieces(whole: WholeFile, file: BinaryIO) -> Iterator[Piece]:
    file.seek(0)
    head = _whole_records(file, _TEXT_BYTES // 16)
    reading = _layout(head, whole.reading)
    if reading is None:
        yield whole
        return
    file.seek(0)
    header = b"".join(file.readline() for _ in range(reading.header_row or 0))
    start, lines = len(header), 0
    block = _whole_records(file, _TEXT_BYTES)
    while block:
        following = _whole_records(file, _TEXT_BYTES)
        if len(following) < _TEXT_BYTES:  # so that a footer lies in the last piece
            block, following = block + following, b""
        own = replace(reading, footer_rows=0) if following else reading
        common = vars(replace(whole, reading=own, is_whole=False, rows_before=lines))
        yield TextBlock(**common, header=header, start=start, size=len(block))
        start, lines, block = start + len(block), lines + block.count(b"\n"), following


def _layout(head: bytes, reading: ReadOptions) -> ReadOptions | None:
    """The guesses that every block must share; None if the file cannot be cut at its lines."""
    if b"\0" in head or not head.endswith(b"\n"):  # compressed, binary or UTF-16
        return None
    facts = read_file(io.BytesIO(head), replace(reading, footer_rows=None)).facts
    if facts["format"] != "delimited text":
        return None
    separator = {"\t": "tab", " ": "space"}.get(facts["separator"], facts["separator"])
    return replace(reading, sep=separator, header_row=facts["header_row"])


def _whole_records(file: BinaryIO, size: int) -> bytes:
    """At least `size` bytes, to the end of a line that lies outside quotation marks."""
    lines = [file.read(size) + file.readline(_TEXT_BYTES)]
    quotes, extra = lines[0].count(b'"'), 0
    while quotes % 2 and extra < size and (line := file.readline(_TEXT_BYTES)):
        lines.append(line)
        quotes, extra = quotes + line.count(b'"'), extra + len(line)
    # A mark that stays open for so long is a stray one, as in 5" pipe, and opens nothing.
    return b"".join(lines)
