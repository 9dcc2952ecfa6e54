"""Tables as spreadsheets, loggers and editors save them, read row by row."""

import csv
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, NamedTuple, TextIO

from stm_atb.core.errors import InputError
from stm_atb.core.feedback import Progress
from stm_atb.files import StrPath
from stm_atb.files.input import open_text
from stm_atb.files.table.cells import Quantity, folded
from stm_atb.files.table.columns import Column, Match, check_headings, listed, recognised
from stm_atb.files.text import printable, quoted

MAX_BYTES = 500_000_000
MAX_ROWS = 4_000_000
MAX_LINE_LENGTH = 65_536
MAX_TITLE_LINES = 100

_LINES_PER_PROGRESS = 4096
_SEPARATORS = ",;\t|"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
_INVISIBLE = " \t\n\0\x1a\xa0\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"

Row = tuple[int, list[str]]


class Table:
    """Iterating gives each row's values in the order of `columns`, with None for a blank cell or an absent column."""

    def __init__(self, name: str, header: Row, rows: Iterator[Row], columns: Sequence[Column], unit: str) -> None:
        self._name, self._unit, self._rows, self._columns = name, unit, rows, columns
        self.line, self._headings = header
        self._matches = recognised(self._headings, columns)
        try:
            self.unused = check_headings(self._headings, self._matches, columns)
        except InputError as error:
            raise self.error(str(error)) from None
        self.given = frozenset(match.column.name for match in self._matches)
        self.warnings = [f"{name}: columns that are not used: {listed(self.unused)}"] if self.unused else []

    def error(self, why: str) -> InputError:
        """An error about the row that was given last."""
        return InputError(f"{self._name}, {self._unit} {self.line}: {why}" if self.line else f"{self._name}: {why}")

    def __iter__(self) -> Iterator[list[Any]]:
        rows = self._after_units()
        try:
            readers = [(self._columns.index(m.column), m.position, m.parser(), m.column) for m in self._matches]
        except InputError as error:
            raise self.error(str(error)) from None
        count = 0
        for count, (line, cells) in enumerate(rows, 1):
            self.line = line
            if count > MAX_ROWS:
                raise self.error(f"there are more rows than the limit of {MAX_ROWS}")
            values: list[Any] = [None] * len(self._columns)
            for index, position, parse, column in readers:
                if position < len(cells) and (text := cells[position]):
                    try:
                        values[index] = parse(text)
                    except ValueError as error:
                        raise self.error(f"{column.name} {quoted(text)} {error}") from None
                elif column.required:
                    raise self.error(f"{column.name} is blank")
            yield values
        if count == 0:
            raise InputError(f"{self._name}: the table has no rows")

    def _after_units(self) -> Iterator[Row]:
        """Loggers put the units in a second row of the header."""
        first = next(self._rows, None)
        if first is None:
            return self._rows
        cells = dict(enumerate(first[1]))
        if not any(_is_unit(cells.get(match.position, ""), match) for match in self._matches):
            return chain([first], self._rows)
        numbers = (match for match in self._matches if isinstance(match.column.kind, Quantity))
        if any(re.search(r"\d", cells.get(match.position, "")) for match in numbers):
            return chain([first], self._rows)
        self.line = first[0]
        self._matches = [match._replace(unit=match.unit or cells.get(match.position, "")) for match in self._matches]
        return self._rows


def _is_unit(text: str, match: Match) -> bool:
    return isinstance(match.column.kind, Quantity) and (text in ("-", "[-]") or bool(match.column.kind.factor(text)))


@contextmanager
def open_table(path: StrPath, columns: Sequence[Column], on_progress: Progress | None = None) -> Iterator[Table]:
    name = printable(path)
    with open_text(path, MAX_BYTES) as file:
        lines = _lines(file, name)
        if on_progress and file.seekable():
            lines = _with_progress(lines, file, on_progress)
        start = list(islice(lines, MAX_TITLE_LINES + 1))
        found = _find_header(start, columns, name)
        rows = _rows(chain(start[found.skipped :], lines), found, name)
        header = next(rows)
        yield Table(name, header, _body(rows, header[1], found.separator, name), columns, "line")


def table_of(name: str, sequences: Mapping[str, Iterable[Any]], columns: Sequence[Column]) -> Table:
    """The same checks for columns that are in memory. None is a blank cell."""

    def rows() -> Iterator[Row]:
        try:
            for number, values in enumerate(zip(*(sequences[key] for key in headings), strict=True), 1):
                yield number, ["" if value is None else str(value).strip() for value in values]
        except (ValueError, TypeError):
            raise InputError(f"{name}: the columns must be sequences of one length") from None

    headings = list(sequences)
    return Table(name, (0, list(map(str, headings))), rows(), columns, "row")


class _Header(NamedTuple):
    known: int
    skipped: int
    separator: str


def _lines(file: TextIO, name: str) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_LENGTH + 1), ""), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"{name}, line {number}: longer than the limit of {MAX_LINE_LENGTH} characters")
        yield line


def _with_progress(lines: Iterator[str], file: TextIO, on_progress: Progress) -> Iterator[str]:
    size = os.fstat(file.fileno()).st_size
    for first in lines:
        on_progress(file.buffer.tell(), size)
        yield first
        yield from islice(lines, _LINES_PER_PROGRESS)


def _find_header(lines: Sequence[str], columns: Sequence[Column], name: str) -> _Header:
    """The first of the lines that name the most columns. Spaces separate only if nothing else does, as in a title."""
    declared = _DECLARED_SEPARATOR.fullmatch(lines[0].lstrip("\ufeff")) if lines else None
    required = [column.name for column in columns if column.required]
    best = _Header(0, 0, ",")
    for separators in (declared[1] if declared else _SEPARATORS, " "):
        for index, line in enumerate(lines):
            for separator in separators:
                known = len(recognised(next(_reader([line], separator), []), columns))
                if known > best.known and (separator != " " or known >= len(required)):
                    best = _Header(known, index, separator)
        if best.known >= len(required):
            break
    if not best.known:
        what = "no header" if any(map(folded, lines)) else "nothing in the file"
        raise InputError(f"{name}: there is {what}; a table needs the columns {listed(required)}")
    return best


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.lstrip().removeprefix("# ").replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(lines: Iterable[str], header: _Header, name: str) -> Iterator[Row]:
    """The rows that are not empty, each with its first line. A quoted cell may span lines."""
    # csv lets an open quote swallow the rest of the file in silence. This last line shows that it did.
    reader = _reader(chain(lines, ["\n", "\0"]), header.separator)
    line = header.skipped + 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith("\n\0"):
                raise csv.Error
            cells = [cell.strip(_INVISIBLE) for cell in cells]
            if any(cells):
                yield line, cells
            line = header.skipped + reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {line}: a quote is opened and not closed") from None


def _body(rows: Iterator[Row], headings: list[str], separator: str, name: str) -> Iterator[Row]:
    """Without comments and repeated headers. A cell past the headings means that the others have slipped."""
    width = max(position for position, heading in enumerate(headings, 1) if heading)
    for line, cells in rows:
        if _is_comment(cells) or cells == headings:
            continue
        if len(cells) > width and (any(cells[len(headings) :]) or (separator == "," and cells[width].isdigit())):
            advice = "; put numbers with a decimal comma in quotes" if separator == "," else ""
            raise InputError(f"{name}, line {line}: there are more cells than the {width} headings{advice}")
        yield line, cells


def _is_comment(cells: list[str]) -> bool:
    """A row of data may start with a spreadsheet's #N/A, which must not pass for one."""
    return cells[0].startswith(("#", "```")) and (cells[0].startswith("# ") or not any(cells[1:]))
