"""A scenario's recording and log, read for playing into a unit."""

import math
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray

from stm_atb.apps.replay.inputs_table import read_inputs
from stm_atb.core.cab import Button
from stm_atb.core.errors import InputError
from stm_atb.core.train import Cab
from stm_atb.files.log import LogOptions, moment_from
from stm_atb.files.recording import Recording
from stm_atb.files.recording.arrays import full_scale_of
from stm_atb.files.text import clock, located
from stm_atb.sim.scenario.recorded import RecordedTrack
from stm_atb.sim.signal.waves import Samples
from stm_atb.sim.world import Converter
from stm_atb.sim.world.playback import Logged

_PIECE_S, _MARGIN_S = 1.0, 0.25
_LOWEST_CORRECTED_HZ = 25.0
"""A bare coil gives nothing at 0 Hz, so its response cannot be undone all the way down."""
_LOWEST_TONE_RATE_HZ = 6000


class RecordedJourney:
    """Gives the rail current in amperes at any sample rate, whatever coils and rate the recording was made with."""

    def __init__(self, track: RecordedTrack, duration_s: float) -> None:
        self._track = track
        with ExitStack() as stack:
            self._recording = recording = stack.enter_context(
                Recording(track.files, track.rate_hz, right=track.right, full_scale_a=track.coils.full_scale_a)
            )
            if track.start_s + duration_s > recording.duration_s + 0.05:
                raise InputError(
                    f"{recording.name}: it ends at {clock(recording.duration_s)}, and recording.start_s and duration_s "
                    f"go to {clock(track.start_s + duration_s)}"
                )
            with located(recording.name):
                self._columns = track.coils.by_cab(recording.channels)
            recorded_at = moment_from(track.recorded_at)
            options = LogOptions(track.inputs_offset_s, recorded_at, track.columns or {}, track.units or {})
            table = read_inputs(track.inputs, recording=recording, options=options)
            self._resources = stack.pop_all()
        self.warnings = [*recording.warnings, *table.warnings]
        if recording.rate_hz < _LOWEST_TONE_RATE_HZ:
            self.warnings.append(f"{recording.name}: at {recording.rate_hz:g} Hz it cannot hold the ATBVv tones")
        self._cursor = table.cursor()
        self._piece_of: tuple[int, Cab] | None = None
        self._piece = np.zeros((0, 2), np.float32)
        self._gains: dict[Cab, NDArray[np.float64]] = {}
        self._has_clipped = False

    def close(self) -> None:
        self._resources.close()

    def logged(self, t_s: float) -> Logged:
        row = self._cursor.at(self._track.start_s + t_s)
        columns = {name: getattr(row, name) for name in Logged._fields if name != "buttons"}
        return Logged(**columns, buttons=frozenset(button for button in Button if getattr(row, button)))

    def amperes(self, until_s: float, count: int, cab: Cab, converter: Converter) -> Samples:
        frames = np.zeros((count, 2), np.float32)
        if cab not in self._columns:
            return frames
        per_piece = round(_PIECE_S * converter.rate_hz)
        first, done = round(until_s * converter.rate_hz) - count, 0
        while done < count:
            number, offset = divmod(first + done, per_piece)
            if self._piece_of != (number, cab):
                self._piece_of, self._piece = (number, cab), self._convert(number, per_piece, cab, converter.rate_hz)
            part = self._piece[offset : offset + count - done]
            frames[done : done + len(part)] = part
            done += len(part)
        if not self._has_clipped and count and np.abs(frames).max() > converter.full_scale_a:
            self._has_clipped = True
            self.warnings.append(
                f"at {until_s:.2f} s the current exceeds the bench's full scale of {converter.full_scale_a:g} A"
            )
        return frames

    def _convert(self, number: int, per_piece: int, cab: Cab, rate_hz: float) -> Samples:
        """One piece, by way of its spectrum. That scales each frequency and changes the rate in one step.

        A margin on either side takes the ringing of the cut, and is thrown away.
        """
        own_rate_hz, margin = self._recording.rate_hz, round(_MARGIN_S * rate_hz)
        length = per_piece + 2 * margin
        exact_first = (self._track.start_s + (number * per_piece - margin) / rate_hz) * own_rate_hz
        first, own_length = math.floor(exact_first), round(length * own_rate_hz / rate_hz)
        samples = self._read(first, own_length, self._columns[cab])
        fade = np.hanning(2 * math.floor(_MARGIN_S * own_rate_hz))[: math.floor(_MARGIN_S * own_rate_hz), None]
        samples[: len(fade)] *= fade
        samples[-len(fade) :] *= fade[::-1]

        spectrum = np.fft.rfft(samples, axis=0)[: length // 2 + 1]
        turns = np.arange(len(spectrum)) / own_length  # in each sample
        spectrum *= self._gain(cab, turns * own_rate_hz) * np.exp(2j * np.pi * turns * (exact_first - first))[:, None]
        converted = np.fft.irfft(spectrum, length, axis=0) * (length / own_length)
        return converted[margin:-margin].astype(np.float32)

    def _gain(self, cab: Cab, frequencies_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """The amperes that full scale stands for, in the left and the right coil at each frequency."""
        if cab not in self._gains:
            coils = self._track.coils
            known_hz = np.geomspace(_LOWEST_CORRECTED_HZ, frequencies_hz[-1], 400)
            scales_a = np.array([coils.full_scales_a(cab, hz) for hz in known_hz])
            gains = np.stack([np.interp(frequencies_hz, known_hz, scale_a) for scale_a in scales_a.T], axis=1)
            self._gains[cab] = gains * (1, -1 if coils.invert_right else 1)
        return self._gains[cab]

    def _read(self, first: int, count: int, columns: tuple[int, int]) -> NDArray[np.float64]:
        """With full scale at 1. Before its start and after its end a recording is silent."""
        samples, done = np.zeros((count, 2)), max(-first, 0)
        for block in self._recording.blocks(start=first, stop=first + count):
            samples[done : done + len(block)] = block[:, columns] / full_scale_of(block)
            done += len(block)
        if not np.isfinite(samples).all():
            at_s = (first + np.argwhere(~np.isfinite(samples))[0, 0]) / self._recording.rate_hz
            raise InputError(f"{self._recording.name}: it holds NaN or infinity at {clock(float(at_s))}")
        return samples
