"""Tell a file's format from its content, and hand it to the right reader."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from coarseipw._errors import InputError
from coarseipw._forking import fork_safe
from coarseipw._notices.notice import Notice
from coarseipw._tables.files.columnar import read_arrow, read_parquet
from coarseipw._tables.files.decoding import as_utf8
from coarseipw._tables.files.delimited import read_delimited
from coarseipw._tables.files.excel import read_workbook
from coarseipw._tables.files.json_records import JSON_START, read_json
from coarseipw._tables.files.source import bytes_of, unpacked
from coarseipw._tables.files.statistical import (
    read_sas,
    read_sas_transport,
    read_spss,
    read_spss_portable,
    read_stata,
)
from coarseipw._tables.options import ReadOptions, refuse_file_options
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.table import Table

_SHEET_OPTIONS = ("sheet", "header_row", "footer_rows")
# Each format's name, first bytes, reader, and the options for files that apply to it.
_FORMATS: list[tuple[str, bytes, Callable[[bytes, ReadOptions], Table], tuple[str, ...]]] = [
    ("Parquet", rb"PAR1[\x00-\x1f]", read_parquet, ()),
    ("Arrow", rb"ARROW1\x00|\xff\xff\xff\xff", read_arrow, ()),
    ("Excel", rb"PK\x03\x04|\xd0\xcf\x11\xe0", read_workbook, _SHEET_OPTIONS),
    ("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", read_stata, ("encoding",)),
    ("SPSS", rb"\$FL[23]@", read_spss, ("encoding",)),
    ("SPSS portable", rb"(?s).{0,170}ASCII SPSS PORT FILE", read_spss_portable, ()),
    ("SAS", rb"\x00{12}\xc2\xea\x81\x60", read_sas, ("encoding",)),
    ("SAS transport", rb"HEADER RECORD\*{7}LIB", read_sas_transport, ("encoding",)),
]
_UNREAD = {
    "an R data file": rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]",
    "a SAS format catalog, which has labels but no rows": rb"\x00{12}\xc2\xea\x81\x63",
    "a SAS CPORT file, which only SAS can read": rb"\*\*COMPRESSED\*\*",
    "an ORC or Avro file": rb"ORC[\x00-\x1f]|Obj\x01",
    "an encrypted Parquet file": rb"PARE[\x00-\x1f]",
    "a PDF document": rb"%PDF-",
    "a SQLite database": rb"SQLite format 3",
    "a Python pickle, which could run code": rb"\x80[\x02-\x05]",
    "compressed with Zstandard, 7-Zip or RAR": rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a",
    "a tar archive": rb"(?s).{257}ustar",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table[\s>])",
    "a Git LFS pointer, not the data": rb"version https://git-lfs",
}


def read_file(source: Any, reading: ReadOptions) -> Table:
    """Read a path, "-" for standard input, or an open file."""
    style_from(reading)  # a wrong option is reported before a long read
    try:
        content, layers = unpacked(bytes_of(source))
        path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
        table = _read_content(content, reading, path)
    except MemoryError:
        raise InputError(
            "The file needs more memory than is free. Keep only the rows and columns that the "
            "study needs, or save it as Parquet."
        ) from None
    if layers:
        table.facts["compression"] = ", ".join(layers)
    return table


@fork_safe
def _read_content(content: bytes, reading: ReadOptions, path: Path | None) -> Table:
    for name, mark, read, options in _FORMATS:
        if re.match(mark, content):
            refuse_file_options(reading, f"{name} files", but=options)
            table = read_sas(content, reading, path) if read is read_sas else read(content, reading)
            return replace(table, facts={"format": name, **table.facts})
    for kind, mark in _UNREAD.items():
        if re.match(mark, content):
            raise InputError(f"The file is {kind}. Save its table as CSV or Parquet.")

    notices: list[Notice] = []
    text, encoding = as_utf8(content, reading, notices)
    if not re.search(rb"\S", text):
        raise InputError("The file is empty. Export the table again.")
    if JSON_START.match(text):
        refuse_file_options(reading, "JSON files", but=("encoding",))
        name, table = "JSON", read_json(text, reading)
    else:
        refuse_file_options(reading, "text files", but=("encoding", "sep", *_SHEET_OPTIONS[1:]))
        name, table = "delimited text", read_delimited(text, reading)
    table.notices.extend(notices)
    return replace(table, facts={"format": name, "encoding": encoding, **table.facts})
