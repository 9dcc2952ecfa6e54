"""Samples in a text table: a column of times, and one for each coil."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stm_atb.core.errors import InputError
from stm_atb.core.naming import named
from stm_atb.files.input import as_text
from stm_atb.files.recording import channels
from stm_atb.files.recording.arrays import Frames
from stm_atb.files.recording.chunks import Extent
from stm_atb.files.recording.headers import Layout, SampleFormat
from stm_atb.files.recording.plain import PlainReader
from stm_atb.files.recording.reader import Opened, SampleReader
from stm_atb.files.recording.timing import Timing
from stm_atb.files.table import Column, text_rows
from stm_atb.files.table.cells import Number, Quantity, folded
from stm_atb.files.table.columns import Parser, listed, name_and_unit, recognised
from stm_atb.files.table.text_rows import MAX_TITLE_LINES, Doubts, Lines, Row
from stm_atb.files.table.times import DAY_S, LOG_TIME, Form, Time
from stm_atb.files.text import quoted

_TIME = Column("time", LOG_TIME, aliases=(*channels.TIME_NAMES[1:], "x_value", "datetime", "utc"))
_ANY_NUMBER = Quantity(-1e30, 1e30, {"": 1.0})
_NUMBER = re.compile(r"[+\-\u2212]?\d*[.,]?\d+(e[+-]?\d+)?", re.IGNORECASE)
_COUNTERS = ("", "index", "sample", "n", "nr", "no")
_BATCH_LINES = 16_384
_SLOWEST_LOGGER_HZ = 200
_TAIL_LINES = text_rows.ROWS_BEFORE_A_CUT + 1


class _Header(NamedTuple):
    headings: list[str]
    units: list[str]
    separator: str
    first_row: int
    """The index of the first line of numbers."""
    width: int
    numeric: set[int]
    """The positions of the columns that hold a number in any of the first rows."""


class _Batch(NamedTuple):
    numbers: Sequence[int]
    """Of the lines."""
    times_s: NDArray[np.float64]
    values: Frames


def open_sample_table(opened: Opened) -> SampleReader:
    """The table is parsed once, into a temporary file, since only its end tells its length and its rate."""
    start = opened.file.read(4096)
    opened.file.seek(0)
    lines = Lines(opened.resources.enter_context(as_text(opened.file, start)), Doubts(""))
    rest = iter(lines)
    first_lines = list(islice(rest, MAX_TITLE_LINES + 10))
    header = _find_header(first_lines)
    parser = _Parser(header, lines, opened.full_scale_a)
    if not parser.has_time and opened.rate_hz is None:
        raise InputError(f"the table has no column 'time'; give its sample rate with {named('rate_hz')}")

    copy = opened.resources.enter_context(TemporaryFile())  # noqa: SIM115 (it is closed with the recording)
    timing = Timing(lines.doubts)
    for batch in parser.batches(chain(first_lines[header.first_row :], rest)):
        if parser.has_time:
            timing.take(batch.times_s, batch.numbers)
        copy.write((batch.values * parser.coils.factors).astype("<f4").tobytes())
    rate_hz = timing.finish() if parser.has_time else 0.0
    if rate_hz < _SLOWEST_LOGGER_HZ and opened.rate_hz is None:
        raise InputError(
            f"not a recording: its rows come at {rate_hz:.3g} Hz. Give a log with {named('inputs')}; for samples "
            "whose times are not seconds, give their unit in the heading, such as 'time (ms)'"
        )
    samples = SampleFormat("<f", 4, 32, len(parser.coils.indices), rate_hz)
    reader = PlainReader(copy, Layout(samples, 0, copy.tell(), Extent(copy.tell()), timing.stamp(parser.form)))
    reader.unit, reader.breaks, reader.slow_to_open = parser.coils.unit, timing.breaks, True
    reader.warnings = parser.coils.warnings + lines.doubts.warnings()
    return reader


def _find_header(lines: Sequence[str]) -> _Header:
    """The last line of words above the first line of numbers, or the one before if that holds the units."""
    for separator in (*sorted(text_rows.separators_for(lines), key=",".__eq__), " "):  # a comma may be a decimal one
        rows = [(index, text_rows.cells_of(line, separator)) for index, line in enumerate(lines)]
        rows = [(index, cells) for index, cells in rows if any(cells)]
        for position, (index, cells) in enumerate(rows):
            if position == 0 or not _is_numbers(cells):
                continue
            headings, units = rows[position - 1][1], []
            if position > 1 and _is_units(headings) and _names_samples(rows[position - 2][1]):
                headings, units = rows[position - 2][1], headings
            if _names_samples(headings) and any(cells[1:]):
                numeric = {at for _, row in rows[position:] for at, cell in enumerate(row) if _NUMBER.fullmatch(cell)}
                return _Header(headings, units, separator, index, len(cells), numeric)
    raise InputError(
        "not a recording: it is text, but no table of samples, whose header names the time and the coils, "
        "such as 'time (s),left (A),right (A)'"
    )


def _is_numbers(cells: list[str]) -> bool:
    starts_with_one = re.match(r"[+\-\u2212.,]*\d", next(filter(None, cells)))
    return bool(starts_with_one) and any(map(_NUMBER.fullmatch, cells))


def _is_units(cells: list[str]) -> bool:
    return any(LOG_TIME.factor(cell) or channels.is_unit(cell) for cell in cells if cell)


def _names_samples(headings: list[str]) -> bool:
    return bool(recognised(headings, [_TIME]) or channels.named_coils([name_and_unit(each)[0] for each in headings]))


class _Parser:
    def __init__(self, header: _Header, lines: Lines, full_scale_a: float) -> None:
        self._header, self._lines = header, lines
        units = dict(enumerate(header.units))
        time = next(iter(recognised(header.headings, [_TIME])), None)
        self.has_time, self._time_at = time is not None, time.position if time else 0
        self.form, self._first_s = Form.ELAPSED, math.nan
        if time is not None:
            time = time._replace(unit=time.unit or units.get(time.position, ""))
            self._parse_time, self._time_factor = time.parser(), LOG_TIME.factor(time.unit) or 1.0

        found = {}
        for position, heading in enumerate(header.headings):
            name, unit = name_and_unit(heading)
            is_time = self.has_time and position == self._time_at
            if not is_time and (position in header.numeric or channels.is_unit(unit)) and folded(name) not in _COUNTERS:
                found[position] = name.strip(), unit or units.get(position, "")
        if not found:
            raise InputError(f"not a recording: there is no column of samples among {listed(header.headings)}")
        self.coils = channels.choose(list(found.values()), full_scale_a)
        self._number_parsers = {list(found)[index]: Number(_ANY_NUMBER) for index in self.coils.indices}

    def batches(self, lines: Iterator[str]) -> Iterator[_Batch]:
        """The first line is read with care, as it shows the form of the times, and so are the last: one may be cut."""
        first = self._header.first_row + 1
        yield self._row_by_row([next(lines)], first)
        first += 1
        held: list[str] = []
        while more := list(islice(lines, _BATCH_LINES)):
            held += more
            batch, held = held[:-_TAIL_LINES], held[-_TAIL_LINES:]
            if batch:
                yield self._all_at_once(batch, first) or self._row_by_row(batch, first)
            first += len(batch)
        yield self._row_by_row(held, first)

    def _all_at_once(self, lines: list[str], first: int) -> _Batch | None:
        """The fast way, for lines that hold plain numbers alone. None if any does not."""
        separator, text = self._header.separator, "".join(lines)
        if separator != " " and text.count(separator) != len(lines) * (self._header.width - 1):
            return None
        if separator != ",":
            text = text.replace(",", ".")
        if not text.strip():
            return None
        used = [*self._number_parsers, *[self._time_at] * self.has_time]
        try:
            table = np.loadtxt(
                io.StringIO(text),
                delimiter=separator.strip(" ") or None,
                comments=None,
                usecols=used,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        if len(table) != len(lines) or not (np.abs(table) <= _ANY_NUMBER.high).all():
            return None
        times_s = table[:, -1] * self._time_factor if self.has_time else np.empty(0)
        if self.has_time and not 0 <= times_s[0] - self._first_s <= LOG_TIME.high:
            return None  # such as Unix time in milliseconds
        return _Batch(range(first, first + len(lines)), times_s, table[:, : len(self._number_parsers)])

    def _row_by_row(self, lines: list[str], first: int) -> _Batch:
        header, doubts = self._header, self._lines.doubts
        rows = text_rows.rows_of(lines, header.separator, first, doubts)
        rows = text_rows.body(rows, header.headings, header.separator, doubts)
        numbers, times_s, values = [], [], []
        for row in text_rows.without_cut_row((row for row in rows if row[1] != header.units), self._lines):
            numbers.append(row[0])
            if self.has_time:
                times_s.append(self._seconds(self._parsed(row, self._time_at, self._parse_time), row[0]))
            values.append([self._parsed(row, position, parse) for position, parse in self._number_parsers.items()])
        return _Batch(numbers, np.array(times_s), np.array(values).reshape(-1, len(self._number_parsers)))

    def _parsed(self, row: Row, position: int, parse: Parser) -> Any:
        number, cells = row
        text = cells[position] if position < len(cells) else ""
        try:
            return parse(text)
        except ValueError as error:
            what = f"{quoted(text)} {error}" if text else "the cell is blank"
            raise InputError(f"line {number}: under {quoted(self._header.headings[position])}, {what}") from None

    def _seconds(self, time: Time, number: int) -> float:
        readings_s = {seconds for seconds in (time.seconds, time.month_first_s) if not math.isnan(seconds)}
        if len(readings_s) > 1:
            raise InputError(f"line {number}: its date may have the day or the month first; write it as 2026-03-09")
        seconds = readings_s.pop()
        if math.isnan(self._first_s):
            self.form, self._first_s = time.form, seconds
        past_midnight = time.form in (Form.HOURS, Form.TIME_OF_DAY_UTC) and seconds < self._first_s - DAY_S / 2
        return seconds + DAY_S if past_midnight else seconds
