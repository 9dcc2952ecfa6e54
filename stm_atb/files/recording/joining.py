"""Several files as one: consecutive files one after the other, and a file for each coil side by side."""

import errno
import math
import os
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import accumulate, pairwise
from pathlib import Path
from tempfile import TemporaryFile, gettempdir
from typing import BinaryIO

from stm_atb.core.errors import InputError
from stm_atb.core.naming import named
from stm_atb.files import StrPath
from stm_atb.files.input import open_input
from stm_atb.files.recording.formats import open_reader
from stm_atb.files.recording.reader import Break, Opened, SampleReader, SampleType, Stamp
from stm_atb.files.text import clock, printable

MAX_CHANNELS = 256
MAX_PIPED_BYTES = 4_000_000_000
_COPY_BYTES = 256 * 1024
_SAME_RATE = 1e-4  # a rate that is measured from a time column is never exact
_CLOCK_DRIFT = 1e-4  # between a logger's clock and its converter's crystal
_SHORTEST_GAP_S = 0.002  # stamps are often rounded to milliseconds
_DAY_S = 86_400
_NUMBERED = re.compile(r"(.*?)(\d+)(\D*)")


class Part:
    """One file. It is open only while it is read, since a day may have more files than a process may open."""

    def __init__(self, path: StrPath, rate_hz: float | None, full_scale_a: float) -> None:
        self.path, self.name = Path(path), printable(path)
        self._rate_hz, self._full_scale_a = rate_hz, full_scale_a
        self._resources = ExitStack()
        self._reader: SampleReader | None = None
        reader = self.reader()
        self.rate_hz, self.channels, self.frames = rate_hz or reader.rate_hz, reader.channels, reader.frames
        self.dtype, self.unit, self.stamp, self.breaks = reader.dtype, reader.unit, reader.stamp, reader.breaks
        self.warnings = [f"{self.name}: {warning}" for warning in reader.warnings]

    def reader(self) -> SampleReader:
        if self._reader is not None:
            return self._reader
        if self.path.is_char_device() or self.path.is_block_device():
            raise InputError(f"{self.name}: a recording must be a file or a pipe, not a device")
        with ExitStack() as stack:
            file: BinaryIO = stack.enter_context(open_input(self.path))
            piped = not file.seekable()
            with _reading(self.name):
                if piped:
                    file = _copied(file, stack.enter_context(TemporaryFile()))
                length = os.fstat(file.fileno()).st_size
                reader = open_reader(Opened(file, length, self.name, self._rate_hz, self._full_scale_a, stack))
                _check_contents(reader, self._rate_hz)
            reader.slow_to_open |= piped
            self._reader, self._resources = reader, stack.pop_all()
        return reader

    def set_aside(self) -> None:
        if self._reader is not None and not self._reader.slow_to_open:
            self.close()

    def close(self) -> None:
        self._reader = None
        self._resources.close()


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        raise _naming(name, error) from None


def _naming(name: str, error: InputError | OSError) -> InputError:
    if isinstance(error, InputError):
        return InputError(f"{name}: {printable(str(error))}")
    if error.errno == errno.ENOSPC:
        return InputError(f"{name}: there is no room for its temporary copy in {gettempdir()}; set TMPDIR")
    return InputError(f"{name}: cannot be read: {error.strerror or error}")


def _copied(pipe: BinaryIO, copy: BinaryIO) -> BinaryIO:
    """A header can only be judged against the whole length, and readers seek."""
    while piece := pipe.read(_COPY_BYTES):
        if copy.tell() + len(piece) > MAX_PIPED_BYTES:
            raise InputError(f"a pipe may give at most {MAX_PIPED_BYTES / 1e9:g} GB; save it as a file first")
        copy.write(piece)
    copy.flush()
    return copy


def _check_contents(reader: SampleReader, rate_hz: float | None) -> None:
    if not (rate_hz or 0 < reader.rate_hz < math.inf):
        raise InputError(
            f"the header gives a sample rate of {reader.rate_hz:g} Hz; give the true one with {named('rate_hz')}"
        )
    if reader.frames == 0:
        raise InputError("the recording holds no samples")
    if reader.channels > MAX_CHANNELS:
        raise InputError(f"the recording has {reader.channels} channels, and the limit is {MAX_CHANNELS}")


class Consecutive(SampleReader):
    """Files that follow each other. Where their time stamps show a gap, no silence is made up to fill it."""

    def __init__(self, parts: Sequence[Part]) -> None:
        first = parts[0]
        for part in parts[1:]:
            _check_alike(first, part)
        self.parts = parts
        self.first_frames = [0, *accumulate(part.frames for part in parts)]
        self.rate_hz, self.channels, self.frames = first.rate_hz, first.channels, self.first_frames.pop()
        self.dtype, self.unit, self.stamp = _common_dtype(parts), first.unit, first.stamp
        self.warnings = [warning for part in parts for warning in part.warnings]
        self.breaks = sorted([*self._breaks_within(), *self._breaks_between()])
        self._index = self._frame = 0

    def _breaks_within(self) -> Iterator[Break]:
        for part, first in zip(self.parts, self.first_frames, strict=True):
            yield from (Break(first + frame, missing_s) for frame, missing_s in part.breaks)

    def _breaks_between(self) -> Iterator[Break]:
        for (earlier, later), frame in zip(pairwise(self.parts), self.first_frames[1:], strict=True):
            lasted_s = earlier.frames / earlier.rate_hz + sum(missing_s for _, missing_s in earlier.breaks)
            missing_s = missing_between(earlier.stamp, lasted_s, later.stamp, self.rate_hz)
            seam = f"they are joined at {clock(frame / self.rate_hz)} as they are"
            if missing_s is None:
                if doubt := _doubt_about_names(earlier.path, later.path):
                    self.warnings.append(f"{later.name} is given after {earlier.name}, {doubt}; {seam}")
            elif missing_s:
                kind = "a gap" if missing_s > 0 else "an overlap"
                if -missing_s > lasted_s:
                    kind = "the wrong order, or an overlap"
                self.warnings.append(
                    f"the time stamps of {earlier.name} and {later.name} show {kind} of {abs(missing_s):.6g} s; "
                    f"{seam}, so a code or a beacon may be lost there"
                )
                yield Break(frame, missing_s)

    def seek(self, frame: int) -> None:
        index = bisect_right(self.first_frames, frame) - 1
        if index != self._index:
            self.parts[self._index].set_aside()
        self._index, self._frame = index, frame - self.first_frames[index]
        reader = self.parts[index].reader()
        with _reading(self.parts[index].name):
            reader.seek(self._frame)

    def fill(self, buffer: memoryview) -> bool:
        """Raises InputError for a damaged file, since only here it is known which file that is."""
        while len(buffer):
            if self._frame == self.parts[self._index].frames:
                self.seek(self.first_frames[self._index + 1])
            part = self.parts[self._index]
            piece, buffer = buffer[: part.frames - self._frame], buffer[part.frames - self._frame :]
            reader = part.reader()
            try:  # as `_reading` does, which would take a fifth of the time here
                is_whole = _fill_as(reader, piece)
            except (InputError, OSError) as error:
                raise _naming(part.name, error) from None
            if not is_whole:
                span = f"{self._frame / self.rate_hz:.1f} and {(self._frame + len(piece)) / self.rate_hz:.1f} s"
                raise InputError(f"{part.name}: the file is damaged between {span}")
            self._frame += len(piece)
        return True


def _check_alike(first: Part, part: Part) -> None:
    if part.channels != first.channels:
        difference = f"it has {part.channels} channels, and {first.name} has {first.channels}"
    elif abs(part.rate_hz / first.rate_hz - 1) > _SAME_RATE:
        difference = f"its sample rate is {part.rate_hz:g} Hz, and that of {first.name} is {first.rate_hz:g} Hz"
    elif part.unit != first.unit:
        difference = f"its unit is {part.unit or 'not given'}, and that of {first.name} is {first.unit or 'not given'}"
    else:
        return
    raise InputError(f"{part.name}: {difference}, so they are not one recording")


def missing_between(earlier: Stamp, lasted_s: float, later: Stamp, rate_hz: float) -> float | None:
    """The time from one file's end to the next one's start: 0 within the stamps' error, and None if they do not tell.

    A stamp that is the same in both files was copied, and tells nothing.
    """
    by_clock_s = by_counter_s = None
    if earlier.clock and later.clock and earlier.clock != later.clock:
        by_clock_s = _seconds_between(earlier, later) - lasted_s
        error_s = max(earlier.clock_error_s, later.clock_error_s, _SHORTEST_GAP_S) + _CLOCK_DRIFT * lasted_s
        if abs(by_clock_s) <= error_s:
            by_clock_s = 0.0
    if earlier.counter_s is not None and later.counter_s and earlier.counter_s != later.counter_s:
        by_counter_s = later.counter_s - earlier.counter_s - lasted_s
        if by_counter_s < -_DAY_S / 2:  # a count since midnight has started again
            by_counter_s += _DAY_S
        if abs(by_counter_s) <= max(2 / rate_hz, _SHORTEST_GAP_S):
            by_counter_s = 0.0
    # A counter may stand still while the logger does, and only a clock knows the day. But a counter is the finer.
    if by_counter_s is None or (by_clock_s and abs(by_clock_s - by_counter_s) > 2):
        return by_clock_s
    return by_counter_s


def _seconds_between(earlier: Stamp, later: Stamp) -> float:
    assert earlier.clock and later.clock
    if (earlier.clock.tzinfo is None) != (later.clock.tzinfo is None):
        return (later.clock.replace(tzinfo=None) - earlier.clock.replace(tzinfo=None)).total_seconds()
    return (later.clock - earlier.clock).total_seconds()


def _doubt_about_names(earlier: Path, later: Path) -> str:
    """Without time stamps only the names can show a file that is missing, or a wildcard that put 10 before 2."""
    if earlier == later:
        return "which is the same file"
    before, after = _NUMBERED.fullmatch(earlier.stem), _NUMBERED.fullmatch(later.stem)
    if not (before and after) or before.group(1, 3) != after.group(1, 3) or len(after[2]) > 5:
        return ""  # a longer number is a time of day
    if int(after[2]) == int(before[2]) + 1:
        return ""
    return "so by their numbers a file is missing or the order is wrong"


class SideBySide(SampleReader):
    """The left coil's files and the right coil's, each with one channel."""

    def __init__(self, left: Consecutive, right: Consecutive) -> None:
        self._sides = left, right
        for side in self._sides:
            if side.channels != 1:
                raise InputError(
                    f"{side.parts[0].name}: it has {side.channels} channels, and with {named('right')} "
                    "each file must hold one coil"
                )
        _check_alike(left.parts[0], right.parts[0])
        self.rate_hz, self.channels, self.frames = left.rate_hz, 2, min(left.frames, right.frames)
        self.dtype = _common_dtype([*left.parts, *right.parts])
        self.unit, self.stamp, self.breaks = left.unit, left.stamp, left.breaks
        self.warnings = left.warnings + right.warnings
        names = f"{left.parts[0].name} and {right.parts[0].name}"
        if {part.path.resolve() for part in left.parts} & {part.path.resolve() for part in right.parts}:
            raise InputError(f"{names}: the same file is given for the left and for the right coil")
        if apart_s := missing_between(left.stamp, 0.0, right.stamp, self.rate_hz):
            self.warnings.append(
                f"{names} start {abs(apart_s):.6g} s apart by their time stamps, and are read as if they did not"
            )
        if left.frames != right.frames:
            self.warnings.append(
                f"{names}: the left coil has {left.frames} samples and the right one {right.frames}; "
                f"only the first {clock(self.frames / self.rate_hz)} is read"
            )

    def seek(self, frame: int) -> None:
        for side in self._sides:
            side.seek(frame)

    def fill(self, buffer: memoryview) -> bool:
        from stm_atb.files.recording.arrays import fill_columns

        fill_columns(self._sides, buffer)
        return True


def _common_dtype(parts: Sequence[Part]) -> SampleType:
    return parts[0].dtype if all(part.dtype == parts[0].dtype for part in parts) else "f"


def _fill_as(reader: SampleReader, buffer: memoryview) -> bool:
    """Fills a buffer of the reader's own type, or else of floats."""
    if buffer.format == reader.dtype:
        return reader.fill(buffer)
    from stm_atb.files.recording.arrays import fill_with_floats

    return fill_with_floats(reader, buffer)
