"""Look through an xlsx sheet's XML for what the workbook reader would not survive or not report.

That reader allocates the whole rectangle around the filled cells, and aborts the process if it
cannot. It also returns error cells and formulas without a stored result as empty.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from coarseipw._errors import InputError
from coarseipw._limits import MAX_SHEET_CELLS
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.files.source import check_unpacked_size
from coarseipw._wording import quoted

_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})([0-9]{1,10})["'][^<>]*(?<!/)>""")
_ERROR = re.compile(rb"""\st=["']e["']""")
_UNCOMPUTED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_EMPTY_TEXT = re.compile(rb't="str"[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)')


def open_workbook_archive(content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_unpacked_size(sum(member.file_size for member in archive.infolist()), len(content))
    book = _workbook_part(archive)
    if not book.endswith(".xml") or not _xml(archive, book).tag.endswith("workbook"):
        raise InputError(
            "The file is an office document, but not an xlsx or xls workbook (xlsb and ods are not "
            "read). Save its table as xlsx or CSV."
        )
    return archive


def scan_sheet(archive: zipfile.ZipFile, name: str) -> list[Notice]:
    """Refuse a sheet that is too large, and return warnings about its cells."""
    n_cells = n_errors = n_uncomputed = last_row = 0
    last_column = b""
    for block in _blocks(archive, _part_of(archive, name)):
        if cells := _CELL.findall(block):
            letters, rows = zip(*cells, strict=True)
            last_column = max({last_column, *letters}, key=_column_number)
            last_row = max(last_row, *map(int, set(rows)))
            n_cells += len(cells)
        n_errors += len(_ERROR.findall(block))
        if b"</f>" in block:
            n_uncomputed += len(_UNCOMPUTED.findall(block)) - len(_EMPTY_TEXT.findall(block))
    limit = min(MAX_SHEET_CELLS, max(MAX_SHEET_CELLS // 10, 100 * n_cells))
    if last_row * _column_number(last_column) > limit:
        raise InputError(
            f"The sheet {quoted(name)} reaches to column {last_column.decode()} and row "
            f"{last_row:,}, past the limit of {limit:,} cells. Delete any stray cells outside "
            "the table, or save it as CSV."
        )
    found = {about_files.error_cells: n_errors, about_files.uncomputed_formulas: n_uncomputed}
    return [notice(count) for notice, count in found.items() if count > 0]


def _part_of(archive: zipfile.ZipFile, name: str) -> str:
    """The member that holds a sheet."""
    book = _workbook_part(archive)
    sheets = {
        sheet.get("name"): sheet.attrib for sheet in _xml(archive, book).iterfind(".//{*}sheet")
    }
    (link,) = (value for key, value in sheets[name].items() if key.endswith("}id"))
    return _linked(archive, book, "Id", link)


def _workbook_part(archive: zipfile.ZipFile) -> str:
    try:
        return _linked(archive, "", "Type", "officeDocument")
    except KeyError:
        return "xl/workbook.xml" if "xl/workbook.xml" in archive.namelist() else ""


def _linked(archive: zipfile.ZipFile, part: str, attribute: str, value: str) -> str:
    """The member that `part` links to, by the end of one of the link's attributes."""
    folder, name = posixpath.split(part)
    links = _xml(archive, posixpath.join(folder, "_rels", f"{name}.rels"))
    targets = {x.get(attribute, "").rpartition("/")[2]: x.attrib["Target"] for x in links}
    return posixpath.normpath(posixpath.join(folder, targets[value])).lstrip("/")


def _member(archive: zipfile.ZipFile, part: str) -> str:
    """Letter case and the direction of slashes do not count in a part's name."""
    return {name.lower().replace("\\", "/"): name for name in archive.namelist()}[part.lower()]


def _xml(archive: zipfile.ZipFile, part: str) -> ElementTree.Element:
    return ElementTree.fromstring(archive.read(_member(archive, part)))


def _blocks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """The XML in pieces that end where a row does, or else where a tag does."""
    rest = b""
    with archive.open(_member(archive, part)) as stream:
        while block := stream.read(2**22):
            block = rest + block
            end = block.rfind(b"row>") + 1 or block.rfind(b">") + 1 or len(block)
            yield block[:end]
            rest = block[end:]
    yield rest


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters.upper())))
