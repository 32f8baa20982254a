"""Tell whether data comes in pieces, without importing Dask."""

from __future__ import annotations

import os
from importlib.util import find_spec
from typing import Any

from coarseipw._errors import InputError
from coarseipw._forking import refuse_after_fork
from coarseipw._tables.vectors import library_of
from coarseipw._wording import quoted


def is_dask_frame(data: Any) -> bool:
    return library_of(data).startswith("dask") and hasattr(type(data), "columns")


def path_of(data: Any) -> str | None:
    return os.path.expanduser(data) if isinstance(data, str | os.PathLike) else None


def is_pattern(path: str) -> bool:
    """A file that is really named so comes first."""
    return bool(set(path) & set("*?[")) and "://" not in path and not os.path.lexists(path)


def kind_in_pieces(data: Any) -> str | None:
    """A phrase such as "a Dask frame", or None for one table."""
    path = path_of(data)
    if path is None:
        return "a Dask frame" if is_dask_frame(data) else None
    if os.path.isdir(path):
        return f"the folder {quoted(path, 200)}"
    return f"the pattern {quoted(path, 200)}" if is_pattern(path) else None


def require_dask(data: Any) -> None:
    refuse_after_fork(kind_in_pieces(data) or "a file on a cluster")
    if not all(map(find_spec, ("dask", "distributed"))):
        raise InputError(
            f"Dask is needed for {kind_in_pieces(data) or 'a cluster'}, and is not installed. "
            "Run: pip install 'coarseipw[distributed]'"
        )
