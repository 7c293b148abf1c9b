"""Text as people's programs save it: any usual encoding, any line ends."""

import codecs
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from agent.errors import InputError
from agent.files import limits

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_bytes(path: Path, limit_bytes: int = limits.TEXT_BYTES) -> BinaryIO:
    """Opens a regular file that is no larger than the limit."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise InputError(f"{path}: this is {kind}; give a file")
        if status.st_size > limit_bytes:
            raise InputError(
                f"{path}: {status.st_size / limits.MIB:,.1f} MiB is over the limit of "
                f"{limit_bytes / limits.MIB:,.4g} MiB for such a file; check that it is the right one, or split it"
            )
        return path.open("rb")
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file; check the name and the folder") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from error


def read_bytes(path: Path, limit_bytes: int = limits.TEXT_BYTES) -> bytes:
    with open_bytes(path, limit_bytes) as file:
        return file.read(limit_bytes)


def encoding_of(data: bytes, whole: bool = True) -> str | None:
    """The encoding of a text, or of its beginning if not `whole`. None for bytes that are not text."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\0")  # a logger that loses power leaves a tail of zeros
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 100:
        return "utf-16-be" if even > odd else "utf-16-le"
    if sum(byte < 9 or 13 < byte < 26 for byte in head) > len(head) / 50:
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=whole)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes, source: object) -> str:
    """Text with `\\n` for every line end. `source` names it in a refusal."""
    encoding = encoding_of(data)
    if encoding is None:
        raise InputError(f"{source}: this is not a text file; check that it is the right one, or save it as UTF-8 text")
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\0\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit_bytes: int = limits.TEXT_BYTES) -> str:
    """UTF-8, UTF-16 or UTF-32, with a byte-order mark or without; anything else is read as Windows-1252."""
    return decode(read_bytes(Path(path), limit_bytes), path)


def without_page_marks(text: str) -> str:
    """Less the fences and comments that come along when text is copied from a page."""
    return re.sub(r"(?m)^(```|//).*", "", text)


def quoted(text: object, width: int = 60) -> str:
    """A piece of a user's file, short and harmless enough for a message."""
    shown = printable(str(text).strip()[: width + 1])
    return f"'{shown[:width]}...'" if len(shown) > width else f"'{shown}'"


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Puts the file's name before any refusal from within."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(source)):
            raise
        error.args = (f"{source}: {error}",)
        raise


def printable(text: str) -> str:
    """With a space for each control code and line break."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
