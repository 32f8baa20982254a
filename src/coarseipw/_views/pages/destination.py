"""Where a report may be written, and in which format."""

from __future__ import annotations

import importlib
import os
import zipfile
from collections.abc import Callable
from pathlib import Path

from coarseipw._errors import InputError
from coarseipw._views.pages.document import Document
from coarseipw._views.table_file import check_destination

SIGNATURE = b"A report by coarseipw"  # the comment of its zip archive
_WRITERS = {
    ".html": "web_page",
    ".htm": "web_page",
    ".docx": "word_file",
    ".xlsx": "workbook",
    ".zip": "bundle",
}


def writer_for(path: str | os.PathLike[str], overwrite: bool) -> Callable[[Document, Path], None]:
    """Refuses a path that cannot be written. Call it before long work, to fail early."""
    ending = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
    if ending not in _WRITERS:
        raise InputError(
            f"A report's name, {str(path)!r}, must end in .html, .docx, .xlsx (its tables) or .zip "
            "(its tables and figures as separate files)."
        )
    target = check_destination(path, overwrite)
    if ending in (".xlsx", ".zip") and _may_hold_data(target):
        raise InputError(
            f"{str(path)!r} is not an earlier report, and may hold your data. Choose another name, "
            "or delete it first."
        )
    return importlib.import_module(f"{__package__}.{_WRITERS[ending]}").write


def _may_hold_data(path: Path) -> bool:
    """Data come in these formats too, and a slip of the hand must not replace them."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment != SIGNATURE
    except (zipfile.BadZipFile, OSError):
        return False
