"""A logger's named channels: which are the coils, and how they are read side by side."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

import numpy as np

from stm_atb.core.errors import InputError
from stm_atb.core.naming import named
from stm_atb.files.recording.arrays import Frames, as_array
from stm_atb.files.recording.reader import Opened, SampleReader, Stamp
from stm_atb.files.recording.timing import Timing
from stm_atb.files.table.cells import folded
from stm_atb.files.table.columns import name_and_unit
from stm_atb.files.table.text_rows import Doubts
from stm_atb.files.table.times import LOG_TIME, Form
from stm_atb.files.text import printable, quoted

TIME_NAMES = ("time", "t", "tijd", "timestamp", "timestamps", "seconds")

_UNITS = {
    **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes", "ampère"), ("A", 1.0)),
    "ma": ("A", 1e-3),
    "ka": ("A", 1e3),
    **dict.fromkeys(("v", "volt", "volts"), ("V", 1.0)),
    "mv": ("V", 1e-3),
}
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_SIDES = ({"left", "links", "l"}, {"right", "rechts", "r"})
_MOST_LISTED = 12


def is_unit(text: str) -> bool:
    return folded(text) in _UNITS


def named_coils(names: Sequence[str]) -> list[int]:
    """The indices of the left and the right coil, and then those of cab B. Empty if the names do not tell."""
    words = [{word.lower() for word in _WORDS.findall(name)} for name in names]
    left, right = ([index for index, each in enumerate(words) if each & side] for side in _SIDES)
    if len(left) == len(right) == 1 and left != right:
        return left + right
    by_cab = [index for cab in "ab" for side in (left, right) for index in side if cab in words[index]]
    return by_cab if len(left) == len(right) == 2 and len(set(by_cab)) == len(by_cab) == 4 else []


class Choice(NamedTuple):
    indices: list[int]
    factors: list[float]
    """From each one's values to samples."""
    unit: str
    warnings: list[str]


def choose(names_and_units: Sequence[tuple[str, str]], full_scale_a: float) -> Choice:
    """The channels that are named as coils; else those in amperes or volts; else all."""
    names = [name for name, _ in names_and_units]
    units = [_UNITS.get(folded(unit), ("", 1.0)) for _, unit in names_and_units]
    indices, warnings = named_coils(names), []
    if not indices:
        electric = [index for index, (unit, _) in enumerate(units) if unit]
        indices = electric if len(electric) > 1 else list(range(len(names)))
        if len(indices) > 2:
            numbered = (f"{number} {quoted(names[index])}" for number, index in enumerate(indices[:_MOST_LISTED], 1))
            warnings.append(
                f"no channels are named left and right, so they count for {named('coils.channels')} as "
                + ", ".join(numbered)
                + ", ..." * (len(indices) > _MOST_LISTED)
            )
    kinds = [units[index][0] for index in indices]
    if len(indices) == 2 and kinds[0] != kinds[1]:
        first, second = (f"{quoted(names[index])} is in {units[index][0] or 'no known unit'}" for index in indices)
        raise InputError(f"{first} and {second}; both coils must have one unit")
    factors = [units[index][1] / (full_scale_a if units[index][0] == "A" else 1) for index in indices]
    return Choice(indices, factors, kinds[0] if len(set(kinds)) == 1 else "", warnings)


class Channel(NamedTuple):
    name: str
    unit: str
    length: int
    pieces: Callable[[], Iterator[Frames]]
    """Its values from the first on. Several channels are read at once."""

    @property
    def is_time(self) -> bool:
        return folded(name_and_unit(self.name)[0]) in TIME_NAMES


@contextmanager
def as_damage(what: str) -> Iterator[None]:
    """A library raises errors of any kind for a file that it cannot read."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = printable(str(error)[:200]) or type(error).__name__
        raise InputError(f"this is {what} that is damaged or cut short ({cause})") from None


class ChannelsReader(SampleReader):
    """Reads the coils among channels that were sampled together. Without `rate_hz`, their time channel gives it."""

    dtype = "f"

    def __init__(
        self,
        opened: Opened,
        channels: Sequence[Channel],
        rate_hz: float | None,
        stamp: Stamp,
        reading: Callable[[], AbstractContextManager[None]],
    ) -> None:
        """`reading` is entered around each use of the channels' library."""
        time = next((channel for channel in channels if channel.is_time), None)
        signals = [channel for channel in channels if not channel.is_time]
        if not signals:
            raise InputError("it has no channel of samples")
        described = [name_and_unit(each.name) if not each.unit else (each.name, each.unit) for each in signals]
        choice = choose(described, opened.full_scale_a)
        self._coils, self._factors = [signals[index] for index in choice.indices], choice.factors
        self._reading = reading
        self._streams: list[_Stream] = []
        self.channels, self.unit, self.warnings, self.stamp = len(self._coils), choice.unit, choice.warnings, stamp
        lengths = [coil.length for coil in self._coils]
        self.frames = min(lengths)
        if max(lengths) > self.frames:
            self.warnings.append(
                f"its channels have from {self.frames} to {max(lengths)} samples; only the first {self.frames} are read"
            )
        if rate_hz is None and time is None and opened.rate_hz is None:
            raise InputError(
                f"it gives no sample rate and has no channel 'time'; give the rate with {named('rate_hz')}"
            )
        self.rate_hz = rate_hz or 0.0
        if rate_hz is None and time is not None and self.frames:
            self._take_times(time)

    def _take_times(self, time: Channel) -> None:
        doubts = Doubts("", "sample")
        timing, count, form = Timing(doubts), 0, Form.ELAPSED
        factor = LOG_TIME.factor(time.unit or name_and_unit(time.name)[1]) or 1.0
        with self._reading():
            for piece in time.pieces():
                if piece.dtype.kind == "M":
                    form, times_s = Form.UTC, (piece - np.datetime64(0, "s")) / np.timedelta64(1, "s")
                else:
                    times_s = piece.astype(np.float64) * factor
                timing.take(times_s, range(count + 1, count + 1 + len(piece)))
                count += len(piece)
        self.rate_hz, self.breaks = timing.finish(), timing.breaks
        self.warnings += doubts.warnings()
        if count < self.frames:
            self.frames = count
            self.warnings.append(f"only its first {count} samples have a time, and are read")
        self.stamp = timing.stamp(form).after(self.stamp.clock)

    def seek(self, frame: int) -> None:
        self._streams = [_Stream(coil.pieces()) for coil in self._coils]
        with self._reading():
            for stream in self._streams:
                stream.skip(frame)

    def fill(self, buffer: memoryview) -> bool:
        frames = as_array(buffer)
        with self._reading():
            return all(
                stream.fill(frames[:, index], self._factors[index], self.unit)
                for index, stream in enumerate(self._streams)
            )


class _Stream:
    """One channel's pieces, which may have any length."""

    def __init__(self, pieces: Iterator[Frames]) -> None:
        self._pieces, self._piece = pieces, np.empty(0)

    def _take(self, count: int) -> Iterator[Frames]:
        while count:
            if not len(self._piece):
                if (piece := next(self._pieces, None)) is None:
                    return
                self._piece = piece
            taken, self._piece = self._piece[:count], self._piece[count:]
            count -= len(taken)
            yield taken

    def skip(self, count: int) -> None:
        for _ in self._take(count):
            pass

    def fill(self, column: Frames, factor: float, unit: str) -> bool:
        """Whole numbers of 16 or 32 bits with no unit use their type's range, as in a WAV file."""
        filled = 0
        for values in self._take(len(column)):
            is_raw = not unit and values.dtype.kind == "i" and values.itemsize in (2, 4)
            with np.errstate(over="ignore", invalid="ignore"):  # the decoder names the time of such a sample
                column[filled : filled + len(values)] = values * (
                    2.0 ** (1 - 8 * values.itemsize) if is_raw else factor
                )
            filled += len(values)
        return filled == len(column)
