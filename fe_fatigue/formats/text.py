"""Read a user's text file, however it was saved."""

import codecs
from pathlib import Path

from fe_fatigue.errors import InputError

MEGABYTE = 2**20
MAX_FILE_BYTES = 2048 * MEGABYTE
#: For files that are read in pieces.
NO_LIMIT = 2**62

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse a path that is no file, or holds more than `limit` bytes."""
    try:
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}. Check the path.") from None
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file.")
    if size > limit:
        raise InputError(
            f"{path}: the file has {size / MEGABYTE:,.0f} MB, and the limit is {limit / MEGABYTE:,.0f} MB."
        )


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    check_file(path, limit)
    try:
        with path.open("rb") as file:
            return file.read() if path.is_file() else file.read(limit)  # a pipe has no size to check
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's permissions.") from None


def decode(data: bytes, source: object) -> str:
    """Text with plain newlines. Numbers and keys are ASCII, so a guessed code page cannot change them."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{source}: the file is damaged {encoding} text. Save it as UTF-8.") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{source}: this is a binary file, not text. Save it as text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), path)
