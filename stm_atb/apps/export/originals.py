"""What can be exported, behind one face: its samples, its inputs and its settings from any time on, and its events."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from stm_atb.apps.replay.inputs_table import InputsTable
from stm_atb.apps.replay.replaying import events_of, replay_recording
from stm_atb.apps.replay.run_files import RecordedCycle, RunFiles
from stm_atb.apps.window import Window
from stm_atb.config import Config, ReplaySettings
from stm_atb.core.cab import Button
from stm_atb.core.errors import InputError
from stm_atb.core.events import STOPPED, Event
from stm_atb.core.feedback import Progress, Warn
from stm_atb.core.train import Cab
from stm_atb.core.verdict import CYCLE_MS
from stm_atb.files.recording import Recording
from stm_atb.files.recording.arrays import Frames
from stm_atb.files.text import clock
from stm_atb.firmware.recorder.format import TrainState
from stm_atb.sim.onboard import TrainSettings

Row = dict[str, Any]
"""The cells of the inputs table for one cycle, by heading, without the time."""

_CONTACTS = ("brake_handle", "brakes_sufficient")
_MOST_DRIFT_S = 0.2
_TO_SETTLE_S = 5.0
"""After this long a replayed unit is in DA and has its code."""


class Original(Protocol):
    name: str
    rate_hz: float
    channels: int
    first_s: float
    """Where its samples start."""
    window: Window
    """What an export must repeat. It lies within the samples."""
    events: list[Event]
    """All up to the window's end."""
    auto_release: bool
    tolerance_s: float
    """How far a decision may move and still be the same."""

    def blocks(self, from_s: float) -> Iterator[Frames]: ...

    def rows(self, from_s: float) -> Iterator[tuple[float, Row]]: ...

    def config(self, from_s: float) -> Config: ...


def _activated(config: Config, at_s: float) -> Config:
    """A unit that was in DA before an export starts is activated as in any replay."""
    return replace(config, replay=ReplaySettings(round(at_s, 3)) if at_s > 0 else ReplaySettings())


class Replayed:
    """A recording with its log. Its events are those of a replay."""

    first_s = 0.0
    tolerance_s = 0.11

    def __init__(
        self,
        recording: Recording,
        inputs_table: InputsTable,
        config: Config,
        window: Window,
        auto_release: bool,
        on_warning: Warn,
        on_progress: Progress | None = None,
    ) -> None:
        window.require_within(recording.duration_s, recording.name)
        self.name, self.rate_hz, self.channels = recording.name, recording.rate_hz, recording.channels
        self.window = Window(window.start_s, min(window.end_s, recording.duration_s))
        self._recording, self._inputs_table, self._config = recording, inputs_table, config
        self.auto_release, up_to_the_end = auto_release, Window(0, window.end_s)
        moments = replay_recording(
            recording, inputs_table, config, on_warning, on_progress, window=up_to_the_end, auto_release=auto_release
        )
        self.events = list(events_of(moments))

    def blocks(self, from_s: float) -> Iterator[Frames]:
        return self._recording.blocks(start=round(from_s * self.rate_hz), stop=round(self.window.end_s * self.rate_hz))

    def rows(self, from_s: float) -> Iterator[tuple[float, Row]]:
        cursor = self._inputs_table.cursor()
        cursor.at(
            from_s - CYCLE_MS / 1000
        )  # It keeps a push of a button until it is asked, and older ones are not due.
        for t_ms in range(round(from_s * 1000), math.ceil(self.window.end_s * 1000) + CYCLE_MS, CYCLE_MS):
            row = cursor.at(t_ms / 1000)._asdict()
            others = {name: value for name, value in row.items() if name in self._inputs_table.columns}
            yield t_ms / 1000, {"speed": row["speed_kmh"], **others}

    def config(self, from_s: float) -> Config:
        activate_at_s = self._config.replay.activate_at_s
        return _activated(self._config, activate_at_s - from_s) if from_s else self._config


class Recorded:
    """A run of the recorder. Its events are those of the live unit."""

    auto_release = False
    tolerance_s = 0.31
    """A replay has no bus with its delays, and its odometry comes at other moments."""

    def __init__(
        self, folder: Path, run: int | None, window: Window, on_warning: Warn, on_progress: Progress | None = None
    ) -> None:
        files = RunFiles(folder, run, on_warning)
        self._folder, self._run, self._settings = folder, files.run, files.settings
        self.name = f"{files.name}, run {files.run}"
        self.rate_hz, self.channels = files.header.rate_hz, files.header.channels
        self.events: list[Event] = []
        self._wired: set[str] = set()
        self._first_motion = TrainState()
        self.first_s, last_s = math.inf, 0.0
        for recorded in files.cycles(on_progress):
            events = [*recorded.starting_states, *recorded.cycle.live_events()]
            if recorded.t > window.end_s or any(event.value == STOPPED for event in events):
                break
            self.events += events
            self._note_wires(recorded)
            if self._first_motion.speed_kmh is None:
                self._first_motion = recorded.train_state
            self.first_s, last_s = min(self.first_s, recorded.t), recorded.t
        self._train = files.train

        window.require_within(last_s, self.name)
        self._in_da_s = [event.t for event in self.events if (event.name, event.value) == ("stm_state", "DA")]
        if not self._in_da_s:
            raise InputError(f"{self.name}: the unit was not in DA before {clock(last_s)}, so it decided nothing")
        # The start-up with ETCS is no part of a replay, and a run that was rotated has no earlier samples to settle on.
        was_rotated = self._in_da_s[0] == self.first_s
        start_s = max(window.start_s, self._in_da_s[0] + _TO_SETTLE_S * was_rotated)
        if start_s >= last_s:
            raise InputError(f"{self.name}: a replay could join it at {clock(start_s)}, and it ends at {clock(last_s)}")
        self.window = Window(start_s, last_s)

    def _note_wires(self, recorded: RecordedCycle) -> None:
        lines, pipe_bar = recorded.cycle.lines_in, recorded.cycle.pipe_bar
        self._wired.update(name for name in _CONTACTS if lines.get(name) or lines.get(f"{name}_inverse"))
        if pipe_bar is not None:
            self._wired.add("brake_pipe")

    def _cycles(self, from_s: float) -> Iterator[RecordedCycle]:
        for recorded in RunFiles(self._folder, self._run, on_warning=lambda _: None).cycles():
            if recorded.t > self.window.end_s:
                return
            if recorded.t >= from_s:
                yield recorded

    def blocks(self, from_s: float) -> Iterator[Frames]:
        """The samples on the unit's clock: silence stands for lost ones, and the converter's drift is set right."""
        given = 0
        for recorded in self._cycles(from_s):
            frames = recorded.cycle.inputs(self.channels).frames
            missing = round((recorded.t - from_s) * self.rate_hz) - given - len(frames)
            if len(frames) and (not given or recorded.cycle.lost or abs(missing) > _MOST_DRIFT_S * self.rate_hz):
                frames = frames[max(-missing, 0) :]
                for first in range(0, missing, round(self.rate_hz)):
                    yield np.zeros((min(round(self.rate_hz), missing - first), self.channels), frames.dtype)
                given += max(missing, 0)
            if len(frames):
                yield np.nan_to_num(frames, posinf=0, neginf=0)
                given += len(frames)

    def rows(self, from_s: float) -> Iterator[tuple[float, Row]]:
        from_cab_b = self._first_motion.cab is Cab.B
        for recorded in self._cycles(from_s):
            state, cycle = recorded.train_state, recorded.cycle
            if state.cab is not Cab.NONE:
                from_cab_b = state.cab is Cab.B
            # Before the first odometry its speed stands in, so that the table has no leap from standstill.
            moving = self._first_motion if state.speed_kmh is None else state
            row: Row = {"speed": (moving.speed_kmh or 0.0) * (1 if moving.towards_b == from_cab_b else -1)}
            for name in _CONTACTS:
                if name in self._wired:
                    row[name] = cycle.lines_in.get(name, False) and not cycle.lines_in.get(f"{name}_inverse")
            if "brake_pipe" in self._wired:
                row["brake_pipe"] = _one_pressure(cycle.pipe_bar)
            row |= {button.value: button in state.buttons for button in Button}
            row |= {"override": state.override, "direction": state.direction, "cab": state.cab}
            yield recorded.t, row | {"mode": state.mode if state.mode in ("SL", "NL") else "SN"}

    def config(self, from_s: float) -> Config:
        config = Config(coils=self._settings.coils, supervision=self._settings.supervision)
        if self._train:
            config = replace(config, train=TrainSettings(**asdict(self._train)))
        at_s = max((t for t in self._in_da_s if t <= self.window.start_s), default=0)
        return _activated(config, 0 if at_s == self.first_s else at_s - from_s)


def _one_pressure(pipe_bar: tuple[float, float] | None) -> float:
    """The table has one column. The higher channel says least that the driver brakes, and a broken wire stays one."""
    return -1.0 if pipe_bar is None or min(pipe_bar) < 0 else max(pipe_bar)
