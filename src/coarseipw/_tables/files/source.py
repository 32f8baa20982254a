"""The bytes behind a path, standard input or an open file, with any compression undone."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from coarseipw._errors import InputError
from coarseipw._limits import ALWAYS_UNPACKED_BYTES, MAX_UNPACKED_BYTES, MAX_UNPACKED_RATIO
from coarseipw._tables.table import nearest_name
from coarseipw._wording import listed, quoted

_STREAMS: dict[str, tuple[bytes | tuple[bytes, ...], Any]] = {
    "gzip": (b"\x1f\x8b", gzip.open),
    "bzip2": (tuple(b"BZh%d1AY" % level for level in range(1, 10)), bz2.open),
    "xz": (b"\xfd7zXZ\x00", lzma.open),
}
ZIP_MARK = (b"PK\x03\x04", b"PK\x05\x06")
# zipfile raises RuntimeError for a password and for a method that it lacks.
ARCHIVE_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def bytes_of(source: Any) -> bytes:
    """Read a path, "-" or an open file to its end."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe a table in, or name a file.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        return _path_bytes(Path(os.path.expanduser(source)), quoted(os.fspath(source), 200))
    try:
        content = source.read()
    except (OSError, ValueError) as error:
        raise InputError(f"The open file cannot be read: {error}. Give its path.") from None
    return content.encode(errors="surrogateescape") if isinstance(content, str) else content


def _path_bytes(path: Path, shown: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{shown} is a folder. Name one file in it.")
        if path.is_char_device() or path.is_block_device():
            raise InputError(f"{shown} is a device. Name a file, or - for standard input.")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file {shown}. {_hint(path, shown)}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{shown} cannot be read: {reason}. Check the path.") from None


def _hint(path: Path, shown: str) -> str:
    if "://" in shown:
        return "Download it first: only local files are read."
    try:
        near = nearest_name(path.name, os.listdir(path.parent))
    except OSError:
        near = None
    return f"Did you mean {quoted(near)}?" if near else "Check the path."


def unpacked(content: bytes) -> tuple[bytes, list[str]]:
    """The content, and the layers of compression that were around it. A workbook stays whole."""
    packed_size = len(content)
    layers: list[str] = []
    for _ in range(3):
        kind = next((k for k, (mark, _) in _STREAMS.items() if content.startswith(mark)), "zip")
        if kind == "zip" and not content.startswith(ZIP_MARK):
            return content, layers
        try:
            stream = _only_member(content) if kind == "zip" else _open_stream(kind, content)
            if stream is None:
                return content, layers
            with stream:
                content = _bounded_read(stream, packed_size)
        except ARCHIVE_ERRORS as error:
            raise InputError(
                f"The {kind} file is cut short, damaged or locked ({str(error)[:100]}). Copy it "
                "again, or unpack it yourself."
            ) from None
        layers.append(kind)
    raise InputError("The file is compressed several times over. Unpack it first.")


def _open_stream(kind: str, content: bytes) -> Any:
    return _STREAMS[kind][1](io.BytesIO(content))


def _only_member(content: bytes) -> Any:
    """The one table in a zip file, opened; None if the zip file is an office document."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return None
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/")
        and not PurePosixPath(name).name.lower().startswith((".", "readme", "license", "licence"))
    ]
    if len(names) != 1:
        held = f"{len(names):,} files ({listed(names)})" if names else "no table"
        raise InputError(f"The zip file holds {held}. Unpack it, and name the table's file.")
    check_unpacked_size(archive.getinfo(names[0]).file_size, len(content))
    return archive.open(names[0])


def _bounded_read(stream: Any, packed_size: int) -> bytes:
    whole = io.BytesIO()
    while block := stream.read(2**22):
        whole.write(block)
        check_unpacked_size(whole.tell(), packed_size)
    return whole.getvalue()


def check_unpacked_size(size: int, packed_size: int) -> None:
    limit = min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_UNPACKED_RATIO * packed_size))
    if size > limit:
        raise InputError(
            f"The file unpacks to more than {limit // 2**20:,} MiB, the limit for a compressed "
            "file of its size. If it really is a table, save it as an uncompressed CSV file."
        )
