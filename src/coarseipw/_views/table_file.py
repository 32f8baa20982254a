"""Write files whole or not at all, and never over an existing one unasked."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from coarseipw._errors import InputError
from coarseipw._views.escape import spreadsheet_text, terminal_text

if TYPE_CHECKING:
    import polars as pl

_SEPARATORS = {".csv": ",", ".tsv": "\t"}


def check_destination(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Refuse a path that cannot be written. Call it before long work, to fail early."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{str(path)!r} is a folder or a device. Give the name of a file.")
    if os.path.exists(target) and not overwrite:
        raise _exists(path)
    if not os.path.isdir(target.parent):
        raise InputError(f"The folder for {str(path)!r} does not exist. Create it first.")
    return target


@contextmanager
def atomic_write(path: str | os.PathLike[str], overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary path to write to, which becomes `path` if the block succeeds."""
    target = check_destination(path, overwrite)
    draft = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if overwrite:
            draft.replace(target)
        else:
            _publish_new(draft, target, path)
    except OSError as error:
        raise InputError(
            f"{str(path)!r} cannot be written: {error.strerror or error}. Choose another place."
        ) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def _publish_new(draft: Path, target: Path, shown: object) -> None:
    try:
        os.link(draft, target)  # unlike a rename, fails if the file has appeared meanwhile
    except OSError:
        if target.exists():
            raise _exists(shown) from None
        draft.replace(target)  # a file system without links


def _exists(path: object) -> InputError:
    return InputError(
        f"{str(path)!r} already exists. Choose another name, or replace it with overwrite=True "
        "(--overwrite)."
    )


def write_table(
    parts: Iterable[Mapping[str, Any]], path: str | os.PathLike[str], overwrite: bool = False
) -> None:
    """Write CSV, TSV or Parquet, as the name ends. NaN and None are written as missing.

    Only one of the parts is in memory at a time.
    """
    import polars as pl

    suffix = Path(path).suffix.lower()
    if suffix != ".parquet" and suffix not in _SEPARATORS:
        raise InputError(f"The name {str(path)!r} must end in .csv, .tsv or .parquet.")
    with atomic_write(path, overwrite) as draft:
        if suffix in _SEPARATORS:
            with draft.open("wb") as file:
                for number, part in enumerate(parts):
                    frame = _frame(part, for_spreadsheet=True)
                    frame.write_csv(file, separator=_SEPARATORS[suffix], include_header=not number)
            return
        with TemporaryDirectory(prefix=".", dir=draft.parent) as folder:
            files = []
            for number, part in enumerate(parts):
                files.append(Path(folder, str(number)))
                _frame(part, for_spreadsheet=False).write_parquet(files[-1])
            pl.scan_parquet(files, glob=False, hive_partitioning=False).sink_parquet(draft)


def csv_text(columns: Mapping[str, Any], with_header: bool = True) -> str:
    """The table as CSV to print, and so with control codes spelled out."""
    return terminal_text(
        _frame(columns, for_spreadsheet=True).write_csv(include_header=with_header)
    )


def _frame(columns: Mapping[str, Any], for_spreadsheet: bool) -> pl.DataFrame:
    import polars as pl

    series = []
    for name, values in columns.items():
        array = np.asarray(values, dtype=object if isinstance(values, list) else None)
        if array.dtype.kind == "O":
            cells = [None if cell != cell else cell for cell in array.tolist()]
            column = pl.Series(cells, strict=False)
            column = column.cast(pl.String) if column.dtype == pl.Null else column
        else:
            column = pl.Series(array, nan_to_null=True)
        if for_spreadsheet and column.dtype == pl.String:
            labels = column.drop_nulls().unique().to_list()
            column = column.replace(labels, [spreadsheet_text(label) for label in labels])
        series.append(column.rename(spreadsheet_text(name) if for_spreadsheet else name))
    return pl.DataFrame(series)
