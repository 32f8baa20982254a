"""Text in any encoding and with any line ending, as UTF-8."""

from __future__ import annotations

import codecs
import itertools
import re

from coarseipw._errors import InputError
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.options import ReadOptions
from coarseipw._wording import option, quoted

_MARKS = [  # UTF-32 first, since its mark starts with that of UTF-16
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
]
# What Windows and spreadsheets write. On short labels, a wider search finds only rarer mistakes.
_CODE_PAGES = [*(f"cp{n}" for n in range(1250, 1258)), "gb18030", "cp932", "cp949", "big5"]
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][@-z\x80-\xff]{0,60}")
_WESTERN_WORD = re.compile(r"(?!.*[^\x00-\x7f]{3})[ -~\xa0À-ÿŒœŠšŽž€£¥°µ²³§«»–—‘’“”„…±ºª½®©]+")


def as_utf8(content: bytes, reading: ReadOptions, notices: list[Notice]) -> tuple[bytes, str]:
    """The text without a byte-order mark or a lone carriage return, and its encoding's name."""
    encoding = reading.encoding
    if encoding is None:
        encoding = next((name for marks, name in _MARKS if content.startswith(marks)), None)
        encoding = encoding or _unmarked_utf16(content[:4096])
    if encoding is None:
        _refuse_binary(content[:8192].decode("latin-1"))
        encoding = "utf-8" if _is_utf8(content) else _code_page(content, reading, notices)
        text = content if encoding == "utf-8" else _recoded(content, encoding)
    else:
        text = _recoded(content, encoding)
        _refuse_binary(text[:8192].decode("latin-1"))
    if b"\r" in text and re.search(rb"\r(?!\n)", text):
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS programs end a file with Ctrl-Z.
    return text.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), encoding


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and separators have a zero in every second byte."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(start: str) -> None:
    if len(_CONTROL.findall(start)) > len(start) / 50 or start.count("\0") > len(start) / 3:
        raise InputError(
            "The file is binary, and in no format that can be read. Save the table as CSV, "
            f"Parquet, Excel, Stata, SPSS or SAS; if it is text, set {option('encoding')}."
        )


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{option('encoding')} names {quoted(encoding)}, which is no text encoding. Try "
            "utf-8, utf-16 or cp1252."
        ) from None


def _recoded(content: bytes, encoding: str) -> bytes:
    check_encoding(encoding)
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"Row {line} of the file is not valid {encoding}. If the file is not damaged, name "
            f"its encoding with {option('encoding')}."
        ) from None


def _code_page(content: bytes, reading: ReadOptions, notices: list[Notice]) -> str:
    lines = (line for line in content.splitlines() if not line.isascii())
    found = (word for line in lines for word in _FOREIGN_WORD.findall(line))
    words = list(dict.fromkeys(itertools.islice(found, 100_000)))
    legacy = [word for word in words if not _is_utf8(word)]
    # Read as a code page, a mixed file would turn one label into two.
    is_western = all(_WESTERN_WORD.fullmatch(w.decode("cp1252", "replace")) for w in legacy)
    if 0 < len(legacy) < len(words) and (is_western or 2 * len(legacy) <= len(words)):
        line = next(n for n, text in enumerate(content.splitlines(), 1) if not _is_utf8(text))
        raise InputError(
            f"The file mixes encodings: some of it is UTF-8, but row {line} is not valid utf-8. "
            f"Retype the accents there, or read it all in one with {option('encoding')}."
        )
    encoding = reading.agreed.code_page or (
        "cp1252" if is_western else _likeliest(b" ".join(words[:2_000]))
    )
    example = (legacy or words)[0].decode(encoding, "replace")
    notices.append(about_files.encoding_guessed(encoding, example))
    return encoding


def _likeliest(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    # Latin-1 maps every byte to a letter of its own, so labels stay apart even if misspelled.
    return best.encoding if best else "latin-1"
