"""Where a report may be written."""

from __future__ import annotations

import os
from pathlib import Path

from coarseipw._errors import InputError
from coarseipw._views.table_file import check_destination


def check_report_path(path: str | os.PathLike[str], overwrite: bool) -> None:
    """Asking for the ending also keeps a slip of the hand from replacing the data."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (
        ".html",
        ".htm",
    ):
        raise InputError(
            f"A report is an HTML file, so its name, {str(path)!r}, must end in .html."
        )
    check_destination(path, overwrite)
