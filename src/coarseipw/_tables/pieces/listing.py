"""The files that a folder or a pattern stands for."""

from __future__ import annotations

import glob
import os
import re
from pathlib import Path
from urllib.parse import unquote

from coarseipw._errors import InputError
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.files.source import bytes_of
from coarseipw._tables.pieces.route import is_pattern
from coarseipw._wording import quoted

_PARQUET = re.compile(r"\.(parquet|parq|pq)$", re.IGNORECASE)
_TEXT = re.compile(r"\.(csv|tsv|part)(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
# Spark, Hive and Dask begin the names of their bookkeeping files with one of these.
_HIDDEN = (".", "_")
_LOGGED = {
    "a Delta Lake table": ("_delta_log", "polars.scan_delta"),
    "an Iceberg table": ("metadata/*.metadata.json*", "polars.scan_iceberg"),
    "a Hudi table": (".hoodie", "the hudi package"),
}


def files_of(path: str, notices: list[Notice]) -> list[Path]:
    """In the order of their names. Files of no bytes are left out, with a warning."""
    if os.path.isdir(path):
        files = _in_folder(path, notices)
    elif is_pattern(path):
        matches = map(Path, sorted(glob.glob(path, recursive=True)))
        files = [file for file in matches if not file.is_dir() and not _is_leftover(file, path)]
        if not files:
            raise InputError(f"No file matches {quoted(path, 200)}. Check the path or pattern.")
    elif os.path.isfile(path):
        files = [Path(path)]
    elif path == "-" or os.path.exists(path):
        raise InputError("Workers cannot share a pipe or a device. Save the table as a file first.")
    else:
        bytes_of(path)  # raises the usual error, with a guess at the name
        raise AssertionError(path)
    if not os.path.isfile(path):
        _refuse_logged_tables(files)
    empty = {file for file in files if file.is_file() and not file.stat().st_size}
    if len(empty) == len(files):
        raise InputError(f"Every file of {quoted(path, 200)} is empty. Export the table again.")
    if empty:
        notices.append(about_files.empty_files_skipped(sorted(file.name for file in empty)))
    return [file for file in files if file not in empty]


def _is_leftover(file: Path, pattern: str) -> bool:
    """Whether a wildcard has matched a job's own files, such as those under _temporary."""
    folders = (name for name in _below_fixed_part(file, pattern) if name not in Path(pattern).parts)
    return any(map(_is_hidden, folders)) or (file.name.startswith(_HIDDEN) and not file.suffix)


def _is_hidden(folder: str) -> bool:
    return (folder.startswith(_HIDDEN) and "=" not in folder) or folder.startswith(".")


def _refuse_logged_tables(files: list[Path]) -> None:
    """These keep deleted and replaced rows in their files, and only a log says which."""
    for folder in sorted({above for file in files for above in file.absolute().parents}):
        for kind, (log, reader) in _LOGGED.items():
            if any(folder.glob(log)):
                raise InputError(
                    f"{quoted(folder, 200)} is {kind}, whose files may hold rows that were "
                    f"deleted or replaced. Read it through its log with {reader}, and pass that "
                    "frame or save it as Parquet."
                )


def _in_folder(path: str, notices: list[Notice]) -> list[Path]:
    shown = quoted(path, 200)

    def refuse(error: OSError) -> None:
        raise InputError(
            f"{quoted(error.filename, 200)} cannot be read: {error.strerror}. Check the path."
        )

    found, hidden = [], []
    for folder, folders, names in os.walk(path, onerror=refuse, followlinks=True):
        skipped = [name for name in folders if _is_hidden(name)]
        folders[:] = [name for name in folders if name not in skipped]
        found += [Path(folder, name) for name in names if not name.startswith(_HIDDEN)]
        hidden += [n for n in names if n[0] == "_" and (_PARQUET.search(n) or _TEXT.search(n))]
    parquet, text = (
        [f for f in sorted(found) if kind.search(f.name)] for kind in (_PARQUET, _TEXT)
    )
    if parquet and text:
        raise InputError(
            f"{shown} holds both Parquet and CSV files, which may be the same rows twice. Choose "
            f"with a pattern, such as {quoted(os.path.join(path, '*' + parquet[0].suffix), 200)}."
        )
    if not parquet and not text:
        raise InputError(
            f"{shown} is a folder with no Parquet or CSV file. Name one file in it, or several "
            "with a pattern."
        )
    if others := sorted([file.name for file in set(found) - {*parquet, *text}] + hidden):
        notices.append(about_files.files_not_read(others))
    return parquet or text


def columns_in_path(file: Path, given: str) -> dict[str, str | None]:
    """The values of folders named like year=2024, below the part of the path that is fixed."""
    pairs = (part.split("=", 1) for part in _below_fixed_part(file, given))
    return {
        unquote(pair[0]): None if pair[1] == "__HIVE_DEFAULT_PARTITION__" else unquote(pair[1])
        for pair in pairs
        if len(pair) == 2
    }


def _below_fixed_part(file: Path, given: str) -> tuple[str, ...]:
    fixed = re.split(r"[*?\[]", given)[0] + "x" if is_pattern(given) else os.path.join(given, "x")
    return file.parts[len(Path(fixed).parts) - 1 : -1]
