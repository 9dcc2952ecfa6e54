"""Writes an original's window as a WAV file, an inputs table and a settings file, and replays those to check them.

What the unit does in a window depends on what came before: the code, a running deadline, a signal at danger. So an
export starts a little earlier, and further back still for as long as its replay decides otherwise than the original.
"""

import csv
import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from stm_atb.apps.export.originals import Original, Row
from stm_atb.apps.replay.inputs_table import read_inputs
from stm_atb.apps.replay.replaying import events_of, replay_recording
from stm_atb.apps.window import Window
from stm_atb.config import FORMAT, Config, load_config
from stm_atb.core.errors import InputError
from stm_atb.core.events import Event
from stm_atb.files.output import atomic_write, guard_folder
from stm_atb.files.recording import Recording
from stm_atb.files.recording.arrays import full_scale_of
from stm_atb.files.recording.writing import Encoding, write_recording
from stm_atb.files.text import clock, printable
from stm_atb.files.toml import dump_toml

RECORDING, INPUTS, SETTINGS = "coil.wav", "inputs.csv", "settings.toml"
_MARK = "# Written by stm-atb export"
_DECISIONS = (
    *("eg_code", "vv_signal", "atb_state", "eg_state", "vv_state"),
    *("guarded_speed", "emergency_brake", "rembel", "sound"),
)
_TABLES = ("coils", "supervision", "stm", "cycle", "train", "onboard", "replay")
_FIRST_LEAD_S = 15
_LONGEST_STEP_S = 1.01
"""Between two rows of the table, so that no reader takes a steady speed for a gap in the log."""
_ENCODINGS = {"int16": Encoding.PCM16, "int32": Encoding.PCM32}


class Export(NamedTuple):
    from_s: float
    """The original's time at the export's time 0."""
    window: Window
    """In the export's own time."""
    differences: list[str]


def guard(folder: Path, inputs: Iterable[Path | None]) -> None:
    """Refuses a folder in which an export would replace anything but an earlier export."""

    def is_an_export(folder: Path) -> bool:
        return (folder / SETTINGS).is_file() and (folder / SETTINGS).read_bytes().startswith(_MARK.encode())

    guard_folder(folder, is_an_export, "an export")
    written = {(folder / name).resolve() for name in (RECORDING, INPUTS, SETTINGS)}
    for path in filter(None, inputs):
        if path.resolve() in written:
            raise InputError(f"{printable(path)}: this is also an input, so it is not overwritten")


def export(original: Original, folder: Path) -> Export:
    """All three files are made beside the folder, and moved into it when they are whole."""
    folder.resolve().parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(
        ".part", ".stm-atb-", folder if folder.is_dir() else folder.resolve().parent
    ) as name:
        drafts = Path(name)
        for from_s in _starts(original):
            with _named_as(folder, drafts):
                _write(original, from_s, drafts)
            differences = _differences(original, _replayed(drafts, original, from_s))
            if not differences:
                break
        folder.mkdir(exist_ok=True)
        for file in (SETTINGS, RECORDING, INPUTS):
            (drafts / file).replace(folder / file)
    start_s, end_s = (round(t - from_s, 3) for t in (original.window.start_s, original.window.end_s))
    return Export(from_s, Window(start_s, end_s), differences)


@contextmanager
def _named_as(folder: Path, drafts: Path) -> Iterator[None]:
    """An error, such as a full disk, names the folder that the user asked for and not the hidden one."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace(printable(drafts), printable(folder))) from None
    except OSError as error:
        if error.filename:
            error.filename = str(error.filename).replace(str(drafts), str(folder))
        raise


def _starts(original: Original) -> Iterator[float]:
    """Ever earlier. They are whole seconds, so that the cycles and the odometry fall as they did."""
    lead_s = _FIRST_LEAD_S
    while (from_s := math.floor(original.window.start_s - lead_s)) > original.first_s:
        yield from_s
        lead_s *= 3
    yield original.first_s if original.first_s >= 1 else 0.0


def _write(original: Original, from_s: float, folder: Path) -> None:
    blocks = original.blocks(from_s)
    if (first := next(blocks, None)) is None:
        raise InputError(f"{original.name}: it holds no coil samples from {clock(from_s)} on")
    frames = math.ceil((original.window.end_s - from_s) * original.rate_hz)
    encoding = _ENCODINGS.get(first.dtype.name, Encoding.FLOAT)
    floats = (block / full_scale_of(block) for block in chain([first], blocks))
    write_recording(folder / RECORDING, floats, original.rate_hz, frames, original.channels, encoding)

    with atomic_write(folder / INPUTS) as file:
        rows = _needed(original.rows(from_s))
        first_row = next(rows)
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["time", *first_row[1]])
        table.writerows(map(_cell, (t - from_s, *row.values())) for t, row in chain([first_row], rows))

    config, defaults = msgspec.to_builtins(original.config(from_s)), msgspec.to_builtins(Config())
    tables = _changed({name: config[name] for name in _TABLES}, defaults)
    with atomic_write(folder / SETTINGS) as file:
        file.write(f"{_MARK}. Its time 0 is {clock(from_s)} in the original.\n")
        file.write(dump_toml({"format": FORMAT, **tables}))


def _needed(rows: Iterator[tuple[float, Row]]) -> Iterator[tuple[float, Row]]:
    """Leaves out each row that a reader would fill in: nothing but the speed changes, and that in a straight line."""
    kept = waiting = next(rows)
    yield kept
    for following in rows:
        if waiting is not kept and not _lies_between(kept, waiting, following):
            kept = waiting
            yield kept
        waiting = following
    if waiting is not kept:
        yield waiting


def _lies_between(before: tuple[float, Row], middle: tuple[float, Row], after: tuple[float, Row]) -> bool:
    share = (middle[0] - before[0]) / (after[0] - before[0])
    speed_kmh = before[1]["speed"] + share * (after[1]["speed"] - before[1]["speed"])
    holds = middle[1] | {"speed": 0} == before[1] | {"speed": 0}
    return holds and abs(speed_kmh - middle[1]["speed"]) < 1e-6 and after[0] - before[0] < _LONGEST_STEP_S


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, int | float):
        return f"{value:z.4f}".rstrip("0").rstrip(".")
    return "" if value is None else str(value)


def _changed(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The keys that do not have their default. A table further down is given whole, since it is read whole."""
    changed = {
        name: {key: value for key, value in keys.items() if value != defaults[name][key]}
        for name, keys in table.items()
    }
    return {name: keys for name, keys in changed.items() if keys}


def _replayed(folder: Path, original: Original, from_s: float) -> list[Event]:
    """The events of the files as a user gets them, in the original's time."""
    config = load_config(folder / SETTINGS)
    with Recording(folder / RECORDING, original.rate_hz) as recording:
        inputs_table = read_inputs(folder / INPUTS, recording=recording)
        moments = replay_recording(recording, inputs_table, config, lambda _: None, auto_release=original.auto_release)
        return [Event(event.t + from_s, event.name, event.value) for event in events_of(moments)]


def _differences(original: Original, replayed: Sequence[Event]) -> list[str]:
    """What holds or happens in the window of one, and does not at about that time in the other."""
    found = []
    for name in _DECISIONS:
        theirs, ours = ([event for event in events if event.name == name] for events in (original.events, replayed))
        for giver, given, other in (("the original", theirs, ours), ("the export", ours, theirs)):
            for event in _unmatched(given, other, original.window, original.tolerance_s):
                found.append((event.t, f"at {clock(event.t)} only {giver} has {name}={event.value}"))
    return [text for _, text in sorted(found)]


def _unmatched(given: list[Event], other: list[Event], window: Window, tolerance_s: float) -> Iterator[Event]:
    for event in window.events(given):
        near = Window(max(event.t - tolerance_s, 0), event.t + tolerance_s)
        # A state that held at the window's start must hold in the other too. A change must be a change there.
        counterparts = near.events(other) if "since" in event.details else (one for one in other if _holds(near, one))
        if event.t <= window.end_s - tolerance_s and all(one.value != event.value for one in counterparts):
            yield event


def _holds(window: Window, event: Event) -> bool:
    return window.start_s <= event.t <= window.end_s
