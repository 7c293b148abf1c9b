"""The rows of an Excel workbook's sheets."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from agent.errors import InputError
from agent.files import limits
from agent.files.areas.archives import unpacked
from agent.files.areas.gis import check_xml_nesting
from agent.files.areas.shapes import check_count
from agent.files.text import quoted, read_bytes

_OF_CONTENT = (LookupError, ValueError, TypeError, AttributeError, OverflowError)
_EXCELS_ROWS = 1 << 20
Rows = Callable[[int | None], Iterator[tuple[Any, ...]]]
"""Gives at most so many."""


@contextmanager
def sheets_of(path: Path) -> Iterator[dict[str, Rows]]:
    """A formula gives the value that Excel last showed."""
    import openpyxl  # slow to load

    data = read_bytes(path)
    with _as_damage():
        _check_size(data)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    with closing(book):
        if not book.worksheets:
            raise InputError("this workbook has no sheet of cells; give the one with the readings")
        yield {sheet.title: partial(_rows, sheet) for sheet in book.worksheets}


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, SyntaxError, *_OF_CONTENT) as error:
        raise InputError(f"this workbook is damaged ({quoted(error)}); save it again, or save it as CSV") from error


def _check_size(data: bytes) -> None:
    check_count(data.count(b"PK\x01\x02"), limits.ARCHIVE_MEMBERS, "files")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.TEXT_BYTES:
            raise InputError(
                f"it unpacks to more than the limit of {limits.TEXT_BYTES // limits.MIB} MiB; save the sheet as CSV"
            )
        for member in archive.infolist():
            if (content := unpacked(archive, member)).lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<"):
                if b"<!ENTITY" in content:
                    raise InputError("it declares XML entities, which are never expanded; save the sheet as CSV")
                check_xml_nesting(content)


def _rows(sheet: Any, most: int | None) -> Iterator[tuple[Any, ...]]:
    with _as_damage():
        sheet.reset_dimensions()  # some programs state them wrongly
        for count, row in enumerate(islice(sheet.iter_rows(values_only=True), most), 1):
            check_count(count, _EXCELS_ROWS, "rows")
            check_count(len(row) if any(row[limits.COLUMNS :]) else 0, limits.COLUMNS, "columns")
            yield row[: limits.COLUMNS]
