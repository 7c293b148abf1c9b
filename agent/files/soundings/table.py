"""Delimited text: finds the separator and the header, then reads columns in a stream."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cached_property, partial
from itertools import accumulate, chain, islice, repeat
from pathlib import Path

import numpy as np

from agent.arrays import Array
from agent.errors import InputError
from agent.files import limits
from agent.files.soundings import names
from agent.files.soundings.numbers import BLANKS, decimal_mark, is_number, numbers_in, plain_table, split_number
from agent.files.text import encoding_of, open_bytes, quoted

Parser = tuple[int, Callable[[Sequence[str]], Array]]
Progress = Callable[[float], object]
"""Told what share of a file has been read."""
_Block = tuple[int, list[str]]
"""The number of its first line, and its lines."""
_Chunk = tuple[Sequence[int], list[str] | Array]
"""The numbers of some rows' lines; and all their cells in one list, or the wanted columns as numbers."""

READABLE = (
    "CSV or other delimited text, .xlsx, GPX, points from a GIS, an NMEA log, a .tlog, an ArduPilot .bin, "
    "a Lowrance .sl2 or .sl3, or a survey's folder"
)
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}
_SNIFFED_LINES, _SAMPLED_ROWS, _CHUNK_CELLS = 400, 300, 100_000
_LINES_IN_A_CELL, _SHORTEST_ROW = 10, 6
_MOST_SUMMARY_ROWS = 20
_SUMMARY = re.compile(
    r'^[,;|"\t ]*(?:mean|average|avg|median|min|minimum|max|maximum|total|sum|count|std ?dev|standard deviation)'
    r'(?: values?)?[:."]*[,;|\t ]',
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT_MARKS, _FILLER = "#%/`", ',;\t|" '


def lines_of(path: Path, progress: Progress = lambda share: None) -> Iterator[tuple[int, str]]:
    """Numbered lines, without the empty ones."""
    return _numbered(_blocks_of(path, progress))


def _numbered(blocks: Iterable[_Block]) -> Iterator[tuple[int, str]]:
    for first, lines in blocks:
        yield from (entry for entry in enumerate(lines, first) if entry[1])


def _blocks_of(path: Path, progress: Progress = lambda share: None) -> Iterator[_Block]:
    with open_bytes(path, limits.SOUNDINGS_BYTES) as file:
        encoding = encoding_of(file.read(limits.MIB), whole=False)
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        text, number, rest = io.TextIOWrapper(file, encoding or "latin-1", "replace"), 0, ""
        while block := text.read(1 << 18):
            *lines, rest = (rest + block.replace("\0", "").replace("\ufeff", "")).split("\n")
            if max(map(len, [rest, *lines])) > limits.LINE_CHARACTERS:
                raise InputError(
                    f"a line after line {number} is over the limit of {limits.LINE_CHARACTERS:,} characters; "
                    "give text with one reading a line"
                )
            yield number + 1, lines
            number += len(lines)
            check_rows(number // 4)
            progress(file.tell() / size)
        if rest.strip("\x1a"):
            yield number + 1, [rest]


def count_rows_first(path: Path, rows_in: Callable[[list[str]], int], title_lines: int = 0) -> None:
    """Refuses a file that is over the limit in the time that it takes to count, and not to read."""
    if path.stat().st_size > _SHORTEST_ROW * limits.ROWS:
        for count in accumulate(rows_in(lines) for _, lines in _blocks_of(path)):
            check_rows(count - title_lines)


def check_rows(count: int) -> None:
    if count > limits.ROWS:
        raise InputError(f"it holds more than the limit of {limits.ROWS:,} rows; split it, or thin it")


def _is_comment(line: str) -> bool:
    """A spreadsheet's `#DIV/0!` or `#N/A` is a cell, not a comment."""
    return line[0] in _COMMENT_MARKS and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    return line.split() if separator == " " else line.split(separator)


def _width(cells: list[str]) -> int:
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def _count_filled(lines: list[str]) -> int:
    return len(lines) - list(map(str.strip, lines, repeat(_FILLER))).count("")


def _widths(lines: list[str], separator: str | None) -> set[int]:
    if separator is None:
        return set(map(len, map(str.split, lines)))
    return {count + 1 for count in set(map(str.count, lines, repeat(separator)))}


def _count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells[:40]))


def _are_units(line: str, cells: list[str]) -> bool:
    words = [cell.strip() for cell in cells if cell.strip().lower() not in BLANKS]
    short = all(len(word) <= 20 and not re.search(r"\d\d", word) for word in words)
    return bool(words) and short and (not _is_comment(line) or any(map(names.length_unit, words)))


def _in_tabbed_columns(lines: list[str]) -> bool:
    """Whether two tabs together hold an empty cell, and are not there to line the columns up."""
    rows = [
        line for line in lines[:: len(lines) // 40 + 1] if not _is_comment(line) and _count_numbers(line.split()) > 2
    ]
    headers = [line for line in lines[:60] if names.has_position(line.split()[: limits.COLUMNS])]
    even = len({line.count("\t") for line in rows + headers[-1:]}) == 1
    return even and all(_count_numbers(line.split("\t")) > 2 for line in rows) and "\t" in (rows + headers)[0]


class Table:
    def __init__(self, path: Path) -> None:
        self.path = path
        with closing(lines_of(path)) as source:  # type: ignore[type-var]
            lines = list(islice((entry for entry in source if entry[1].strip(_FILLER)), _SNIFFED_LINES))
        self.separator = max(_SEPARATORS, key=lambda separator: self._fit(lines, separator))
        if self.separator == " " and _in_tabbed_columns([line for _, line in lines]):
            self.separator = "\t"
        rows = [
            (number, _split(line.lstrip(_COMMENT_MARKS) if _is_comment(line) else line, self.separator))
            for number, line in lines
        ]
        if max((len(cells) for _, cells in rows), default=0) > limits.COLUMNS:
            raise InputError(f"it has more than the limit of {limits.COLUMNS:,} columns; keep those that you need")
        self.names: list[str] = []
        """Empty where there is no header."""
        self._header: list[str] = []
        top, self._first_line = self._find_header(lines, rows)
        # A spreadsheet's means and totals are no readings, unless every row begins so: a boat may be called Max.
        self._has_summaries = not all(_SUMMARY.match(line) for number, line in lines if number >= self._first_line)
        self.title = " ".join(line for _, line in lines[:top])
        self.sample = [cells for _, cells in islice(self._rows(lines_of(path)), _SAMPLED_ROWS) if cells]
        if not self.sample:
            raise InputError("it has a header and no rows below it; check that the logger was recording")
        self.width = len(self.sample[0])
        self.unreadable: dict[int, tuple[int, str]] = {}
        """By column, the line and the text of the first cell that should be a number and is not."""
        self.ragged_lines: list[int] = []
        self._plain_parsers: list[object] = []

    @staticmethod
    def _fit(lines: list[tuple[int, str]], separator: str) -> float:
        rows = [_split(line, separator) for _, line in lines[:: len(lines) // 40 + 1]]
        shares = [count / _width(cells[:40]) for cells in rows if (count := _count_numbers(cells)) >= 3]
        headed = any(names.has_position(_split(line, separator)[: limits.COLUMNS]) for _, line in lines[:60])
        return sum(shares) + 0.5 * headed

    def _find_header(self, lines: list[tuple[int, str]], rows: list[tuple[int, list[str]]]) -> tuple[int, int]:
        """How many of the lines are a title, and the number of the first line of data."""
        counts = [
            0 if _is_comment(line) else _count_numbers(cells) for (_, line), (_, cells) in zip(lines, rows, strict=True)
        ]
        widths = Counter(len(cells) for (_, cells), count in zip(rows, counts, strict=True) if count >= 3)
        self._usual_width = usual = widths.most_common(1)[0][0] if widths else 0
        full = (index for index, count in enumerate(counts) if count >= 3 and len(rows[index][1]) == usual)
        first = next(full, len(rows))
        above = [(index, self._titles(rows[index][1])) for index in reversed(range(first))]
        headers = [(index, titles) for index, titles in above if names.has_position(titles)]
        headers = (
            headers
            or self._header_below(rows, counts, first)
            or [
                (index, titles)
                for index, titles in above[:2]
                if len(titles) == usual and _width(titles) >= 3 and not _count_numbers(titles)
            ]
        )
        if not headers and not widths:
            raise InputError(f"it holds no soundings: no line has a position and a value. Give {READABLE}")
        if not headers:
            while first and len(rows[first - 1][1]) == usual and counts[first - 1]:
                first -= 1
            return first, rows[first][0]
        top, self.names = headers[0]
        if self.separator == " " and widths and len(self.names) != usual:
            raise InputError(
                f"line {rows[top][0]} names {len(self.names)} columns and the rows have {usual}; "
                "take the spaces out of the names, or separate the columns by commas"
            )
        self._header, last = rows[top][1], top
        if top + 1 < len(rows) and not counts[top + 1] and _are_units(lines[top + 1][1], rows[top + 1][1]):
            last, units = top + 1, [cell.strip(" ()[]") for cell in rows[top + 1][1]] + [""] * len(self.names)
            self.names = [
                name if unit in BLANKS else f"{name} ({unit})" for name, unit in zip(self.names, units, strict=False)
            ]
        return top, rows[last][0] + 1

    def _header_below(
        self, rows: list[tuple[int, list[str]]], counts: list[int], first: int
    ) -> list[tuple[int, list[str]]]:
        """A sonde's export has rows of means and deviations above its header, each with a label."""
        for index in range(first, min(first + _MOST_SUMMARY_ROWS, len(rows) - 1)):
            titles = self._titles(rows[index][1])
            if not counts[index] and (names.has_position(titles) or sum(map(names.is_of_readings, titles)) > 1):
                return [(index, titles)]
            if counts[index] >= 3 and not any(re.search(r"[^\W\d]{3}", cell) for cell in titles):
                break
        return []

    def _titles(self, cells: list[str]) -> list[str]:
        if self.separator == " " and len(cells) != self._usual_width:
            cells = [cell.replace("\0", " ") for cell in re.sub(r"\n(?=[(\[])", "\0", "\n".join(cells)).split("\n")]
        if self.separator == "\t" and sum(map(bool, cells)) == self._usual_width:  # more tabs, to line the names up
            cells = [cell for cell in cells if cell]
        return [" ".join(cell.split()) for cell in cells]

    def _rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        """Rows of equal width. One whose cells cannot be trusted to be in their columns comes empty."""
        separator, width = self.separator, max(self._usual_width, len(self.names))
        for number, line in lines:
            if (
                number < self._first_line
                or (line[0] in _COMMENT_MARKS and _is_comment(line))
                or not line.strip(_FILLER)
                or (self._has_summaries and _SUMMARY.match(line))
            ):
                continue
            if '"' in line and line.count('"') % 2 and len(_split(line, separator)) <= width:
                line = self._whole_row(line, lines)
            cells = _split(line, separator)
            if len(cells) != width:
                fits = separator != " " and _width(cells) <= width
                cells = (cells + [""] * width)[:width] if fits else []
            if not self._header or cells[: len(self._header)] != self._header:
                yield number, cells

    def _whole_row(self, line: str, lines: Iterator[tuple[int, str]]) -> str:
        """A quoted remark may run over several lines. An inch mark, or a row cut short, takes none of the next."""
        if not re.search(rf'(^|{re.escape(self.separator)})"[^"\d][^"]*$', line):
            return line
        for _, more in islice(lines, _LINES_IN_A_CELL):
            line += f" {more[:1000]}"
            if '"' in more:
                break
        return line[: limits.LINE_CHARACTERS]

    def cells(self, column: int) -> list[str]:
        """A sample of a column's cells that are not blank."""
        return [row[column].strip() for row in self.sample if row[column].strip().lower() not in BLANKS]

    def is_numeric(self, column: int) -> bool:
        cells = self.cells(column)[::5]
        return sum(map(is_number, cells)) > len(cells) / 2

    def called(self, column: int) -> str:
        name = self.names[column] if column < len(self.names) else ""
        return f"column {column + 1}" + (f" {quoted(name)}" if name else "")

    @cached_property
    def mark(self) -> str:
        proved = decimal_mark([cell for row in self.sample[::10] for cell in row[:40]])
        return proved or ("," if self.separator == ";" and "." not in "".join(self.sample[0]) else ".")

    @property
    def layout(self) -> str:
        header = "with a header" if self.names else "with no header"
        return f"text separated by {_SEPARATORS[self.separator]}, {header}" + ", decimal commas" * (self.mark == ",")

    def unit_in_cells(self, column: int) -> str:
        written = Counter(split_number(cell, self.mark)[1] for cell in self.cells(column))
        return written.most_common(1)[0][0] if written else ""

    def number_parser(self, column: int) -> Parser:
        mark, unit = decimal_mark(self.cells(column)) or self.mark, self.unit_in_cells(column)
        parse = partial(numbers_in, mark=mark, unit=unit)
        self._plain_parsers += [parse] * (mark == ".")
        return column, parse

    def read(
        self, parsers: Sequence[Parser], most: int | None = None, progress: Progress = lambda share: None
    ) -> list[Array]:
        if most is None:
            count_rows_first(self.path, _count_filled, self._first_line)
        pieces: list[list[Array]] = [[] for _ in parsers]
        self.ragged_lines, count = [], 0
        plain = [column for column, parse in parsers if parse in self._plain_parsers]
        chunks = self._slowly(islice(self._rows(lines_of(self.path)), most))
        if most is None:
            chunks = self._chunks(progress, plain if len(plain) == len(parsers) else [])
        for numbers, flat in chunks:
            check_rows(count := count + len(numbers))
            if isinstance(flat, np.ndarray):
                for values, found in zip(flat.T, pieces, strict=True):
                    found.append(values)
                continue
            for (column, parse), found in zip(parsers, pieces, strict=True):
                cells = flat[column :: len(flat) // len(numbers)]
                found.append(parse(cells))
                if column not in self.unreadable and found[-1].ndim == 1:
                    odd = (
                        row for row in np.flatnonzero(np.isnan(found[-1])) if cells[row].strip().lower() not in BLANKS
                    )
                    if (row := next(odd, None)) is not None:
                        self.unreadable[column] = numbers[int(row)], cells[row]
        return [np.concatenate(found) for found in pieces]

    def _chunks(self, progress: Progress, plain: list[int]) -> Iterator[_Chunk]:
        """`plain` are the columns wanted, if they all hold numbers with decimal points."""
        blocks = _blocks_of(self.path, progress)
        for first, lines in blocks:
            if first < self._first_line:
                first, lines = self._first_line, lines[self._first_line - first :]
            text = "\n".join(lines)
            if '"' in text:  # a quoted cell may run on into the next block
                yield from self._slowly(self._rows(_numbered(chain([(first, lines)], blocks))))
            elif (cells := self._regular_cells(lines, text, plain)) is not None:
                yield range(first, first + len(lines)), cells
            else:
                yield from self._slowly(self._rows(_numbered([(first, lines)])))

    def _regular_cells(self, lines: list[str], text: str, plain: list[int]) -> list[str] | Array | None:
        """None unless every line is a whole row, when they can all be split at once."""
        separator, width = self.separator.strip(" ") or None, max(self._usual_width, len(self.names))
        if not text.strip() or any(f"\n{mark}" in f"\n{text}" for mark in _COMMENT_MARKS if mark in text):
            return None
        if plain and (numbers := plain_table(text, self.separator, width)) is not None:
            return numbers[:, plain]
        if _widths(lines, separator) != {width} or _SUMMARY.search("\n".join(lines[:20] + lines[-20:])):
            return None
        cells = text.replace("\n", separator).split(separator) if separator else text.split()
        is_headed = bool(self._header) and self._header[0] in cells[::width]
        return None if is_headed or _count_filled(lines) < len(lines) else cells

    def _slowly(self, rows: Iterator[tuple[int, list[str]]]) -> Iterator[_Chunk]:
        width = max(self._usual_width, len(self.names))
        while chunk := list(islice(rows, _CHUNK_CELLS // width)):
            self.ragged_lines += [number for number, cells in chunk if not cells]
            yield [number for number, _ in chunk], [cell for _, cells in chunk for cell in cells or [""] * width]
