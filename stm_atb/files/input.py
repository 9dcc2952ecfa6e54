"""Opening what users give, and text as editors and spreadsheets save it."""

import codecs
import io
import os
import stat
from pathlib import Path
from typing import TextIO

from stm_atb.core.errors import InputError
from stm_atb.files import StrPath
from stm_atb.files.text import printable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PROBE_BYTES = 4096


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("stm-atb-cp1252", _as_windows_1252)


def open_input(path: StrPath) -> io.BufferedReader:
    try:
        return Path(path).open("rb")
    except IsADirectoryError:
        raise InputError(f"{printable(path)}: this is a folder, not a file") from None
    except OSError as error:
        raise InputError(f"{printable(path)}: {error.strerror}") from None


def open_text(path: StrPath, max_bytes: int) -> TextIO:
    """Opens UTF-8, -16 or -32, with or without a byte-order mark. Bytes that are not UTF-8 count as Windows-1252."""
    file = open_input(path)
    try:
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode) and status.st_size > max_bytes:
            raise _too_large(path, max_bytes)
        encoding = _encoding(file.peek(_PROBE_BYTES)[:_PROBE_BYTES], printable(path))
    except BaseException:
        file.close()
        raise
    return io.TextIOWrapper(file, encoding, "stm-atb-cp1252" if encoding.startswith("utf-8") else "replace")


def read_text(path: StrPath, max_bytes: int) -> str:
    with open_text(path, max_bytes) as file:
        text = file.read(max_bytes + 1)
    if len(text) > max_bytes:
        raise _too_large(path, max_bytes)
    return text


def _too_large(path: StrPath, max_bytes: int) -> InputError:
    return InputError(f"{printable(path)}: the file is larger than the limit of {max_bytes / 1e6:g} MB")


def _encoding(start: bytes, name: str) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start.startswith(_WORKBOOKS):
        raise InputError(f"{name}: this is a workbook or an archive, not text; save it as CSV or plain text")
    if b"\0" not in start.rstrip(b"\0"):  # a logger that lost power leaves zeros at the end
        return "utf-8"
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = start.decode(encoding, "replace")
        if "\0" not in text and sum(letter.isascii() for letter in text) > len(text) * 0.6:
            return encoding
    raise InputError(f"{name}: this is not a text file")
