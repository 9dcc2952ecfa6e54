"""The inputs table of a replay: the train's speed and what the driver does, over time."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from stm_atb.core.train import Cab, Direction
from stm_atb.files.cells import choice, truth
from stm_atb.files.columns import SECONDS, Column, Quantity
from stm_atb.files.output import StrPath
from stm_atb.files.table import Table, open_table, table_of
from stm_atb.files.text import printable

_KMH_PER_MS = 3.6
_LATE_START_S = 1.0

_SPEED_UNITS = {"km/h": 1.0, "km/u": 1.0, "kph": 1.0, "m/s": _KMH_PER_MS, "mph": 1.609344}
_COLUMNS = (
    Column("time", Quantity(-1e7, 1e7, SECONDS), required=True, aliases=("t", "tijd")),
    Column("speed", Quantity(-600, 600, _SPEED_UNITS), required=True, aliases=("snelheid",)),
    Column("brake_pipe", Quantity(-5, 20, {"bar": 1.0, "mbar": 1e-3, "kPa": 1e-2})),
    Column("brake_handle", truth),
    Column("brakes_sufficient", truth),
    Column("release", truth),
    Column("attention", truth),
    Column("bd", truth),
    Column("override", truth),
    Column("direction", choice({direction.value: direction for direction in Direction})),
    Column("cab", choice({cab.value: cab for cab in Cab})),
    Column("mode", choice({mode: mode for mode in ("SN", "SL", "NL")})),
)
_NO_PRESSURE = float("-inf")


class DriveState(NamedTuple):
    """Speed and distance are signed, as seen from the active cab. The other fields are the table's columns."""

    speed_kmh: float = 0.0
    travelled_m: float = 0.0
    """The integral of the speed from time 0."""
    brake_pipe: float | None = None
    brake_handle: bool = False
    brakes_sufficient: bool = False
    release: bool = False
    attention: bool = False
    bd: bool = False
    override: bool = False
    direction: Direction = Direction.FORWARD
    cab: Cab = Cab.A
    mode: str = "SN"


class Drive:
    """Speed runs in straight lines between the rows, and all else holds. The first and last rows hold outside them."""

    def __init__(self, table: Table, name: str) -> None:
        self.columns = table.given
        self._times_s, self._speeds_kmh, self._travelled_m, self._pipe_bar = (array("d") for _ in range(4))
        self._controls: list[tuple[Any, ...]] = []
        self._read(table)
        self.warnings = list(table.warnings)
        if self._times_s[0] > _LATE_START_S:
            self.warnings.append(
                f"{name}: the first row is at {self._times_s[0]:g} s, and holds from 0 s; "
                "time counts from the start of the recording"
            )

    @classmethod
    def from_columns(cls, columns: Mapping[str, Iterable[Any]]) -> Self:
        """From sequences under the table's headings, such as a dict of lists or a pandas DataFrame."""
        return cls(table_of("inputs", columns, _COLUMNS), "inputs")

    @classmethod
    def standing(cls) -> Self:
        return cls.from_columns({"time": [0], "speed": [0]})

    def cursor(self) -> "DriveCursor":
        return DriveCursor(self)

    def _read(self, table: Table) -> None:
        controls: tuple[Any, ...] = DriveState()[3:]
        known = {controls: controls}  # rows share the few sets of controls that there are
        pipe_bar, travelled_m, last_cells = _NO_PRESSURE, 0.0, None
        for t_s, speed_kmh, pressure, *cells in table:
            if self._times_s:
                if t_s < self._times_s[-1]:
                    raise table.error(f"time runs backward, from {self._times_s[-1]:.10g} to {t_s:.10g} s")
                travelled_m += _distance_m(self._speeds_kmh[-1], speed_kmh, t_s - self._times_s[-1])
            if cells != last_cells:
                controls = tuple(held if cell is None else cell for cell, held in zip(cells, controls, strict=True))
                controls, last_cells = known.setdefault(controls, controls), cells
            pipe_bar = pipe_bar if pressure is None else pressure
            self._times_s.append(t_s)
            self._speeds_kmh.append(speed_kmh)
            self._travelled_m.append(travelled_m)
            self._pipe_bar.append(pipe_bar)
            self._controls.append(controls)

    def _row_at(self, t_s: float, guess: int) -> int:
        times_s = self._times_s
        for row in (guess, guess + 1):
            if times_s[row] <= t_s and (row + 1 == len(times_s) or t_s < times_s[row + 1]):
                return row
            if row + 1 == len(times_s):
                break
        return max(bisect_right(times_s, t_s) - 1, 0)

    def _state(self, row: int, t_s: float, origin_m: float) -> DriveState:
        since_s, from_kmh, pipe_bar = t_s - self._times_s[row], self._speeds_kmh[row], self._pipe_bar[row]
        speed_kmh = from_kmh
        if since_s > 0 and row + 1 < len(self._times_s):
            speed_kmh += (
                (self._speeds_kmh[row + 1] - from_kmh) * since_s / (self._times_s[row + 1] - self._times_s[row])
            )
        travelled_m = self._travelled_m[row] + _distance_m(from_kmh, speed_kmh, since_s) - origin_m
        return DriveState(speed_kmh, travelled_m, None if pipe_bar == _NO_PRESSURE else pipe_bar, *self._controls[row])


class DriveCursor:
    """Looks up any time, and is fastest when each is a little later than the one before."""

    def __init__(self, drive: Drive) -> None:
        self._drive, self._row, self._origin_m = drive, 0, 0.0
        self._origin_m = self.at(0.0).travelled_m

    def at(self, t_s: float) -> DriveState:
        self._row = self._drive._row_at(t_s, self._row)
        return self._drive._state(self._row, t_s, self._origin_m)


def _distance_m(from_kmh: float, to_kmh: float, seconds: float) -> float:
    return (from_kmh + to_kmh) / 2 / _KMH_PER_MS * seconds


def read_drive(path: StrPath) -> Drive:
    with open_table(path, _COLUMNS) as table:
        return Drive(table, printable(path))
