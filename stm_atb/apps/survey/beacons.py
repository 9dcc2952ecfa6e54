"""ATBVv beacons that are weak, and those that should have been heard and were not."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stm_atb.apps.survey.findings import Beacon, Job
from stm_atb.apps.survey.positions import Positions
from stm_atb.apps.survey.series import Series
from stm_atb.core.errors import InputError
from stm_atb.core.track import TONE_HZ, VvSignal
from stm_atb.files.recording.arrays import full_scale_of

WEAK, MISSING = "weak beacon", "missing beacon"

_LEAST_LOOP_A, _LEAST_BEACON_A = 4.25, 14.2  # STMA-2657
_SHORTEST_TONE_S = 0.038  # STMA-3224
_NEIGHBOURS = {
    VvSignal.M120: ((VvSignal.M30, 90.0),),
    VvSignal.M30: ((VvSignal.M120, -90.0), (VvSignal.M3, 27.0)),
    VvSignal.M3: ((VvSignal.M30, -27.0),),
}
"""The beacons next to each one of a signal, and how many metres further on they lie."""
_DISTANCE_ERROR_M = 13.0
"""How far a distance by the log may be out. It is under half of 27 m, so no beacon can pass for its neighbour."""
_STANDSTILL_KMH = 1.0
_LONGEST_APPROACH_S = 60.0


class Doubt(NamedTuple):
    at_s: float
    kind: str
    signal: VvSignal
    level_a: float | None
    """Of a missing beacon: the strongest trace of its tone near there, if that can be measured."""
    evidence: str

    @property
    def least_a(self) -> float:
        return least_level_a(self.signal)


def least_level_a(signal: VvSignal) -> float:
    return _LEAST_LOOP_A if signal is VvSignal.RELEASE_LOOP else _LEAST_BEACON_A


def doubts_in(series: Series, positions: Positions, margin: float, job: Job) -> list[Doubt]:
    doubts = [
        Doubt(at_s, WEAK, signal, level_a, "it was heard")
        for at_s, signal, level_a in series.beacons
        if level_a < margin * least_level_a(signal)
    ]
    for signal, start_s, end_s, evidence in (*_by_distance(series, positions), *_by_order(series, positions)):
        index, at_s = series.file_at(middle_s := (start_s + end_s) / 2)
        path = series.files[index].entry.path
        level_a = strongest_trace_a(path, at_s, (end_s - start_s) / 2, (signal,), job)
        doubts.append(Doubt(middle_s, MISSING, signal, level_a, evidence))
    return sorted(doubts, key=lambda doubt: doubt.at_s)


class _Absent(NamedTuple):
    signal: VvSignal
    start_s: float
    end_s: float
    evidence: str


def _by_distance(series: Series, positions: Positions) -> Iterator[_Absent]:
    """A beacon sends a release while its signal is clear, so any tone shows that it is there."""
    heard_s = np.array([beacon.at_s for beacon in series.beacons if beacon.signal is not VvSignal.RELEASE_LOOP])
    last: dict[VvSignal, float] = {}
    for beacon in series.beacons:
        for signal, further_m in _NEIGHBOURS.get(beacon.signal, ()):
            passed = _passed(beacon, further_m, positions)
            if passed is None or passed[0] <= last.get(signal, -1.0):  # the beacon on its other side has told it
                continue
            first, end = np.searchsorted(heard_s, passed)
            if first == end:
                last[signal] = passed[1]
                side = "before" if further_m > 0 else "after"
                yield _Absent(signal, *passed, f"the {beacon.signal} beacon was heard {abs(further_m):g} m {side} it")


def _passed(beacon: Beacon, further_m: float, positions: Positions) -> tuple[float, float] | None:
    """When the train ran over the place of a neighbouring beacon. None if it stopped first, and may have gone back."""
    at_m = positions.travelled_at(beacon.at_s)
    if at_m is None:
        return None
    from_m, to_m = at_m + further_m - _DISTANCE_ERROR_M, at_m + further_m + _DISTANCE_ERROR_M
    if from_m < 0 or to_m > positions.travelled_m[-1]:
        return None
    start_s, end_s = np.interp([from_m, to_m], positions.travelled_m, positions.times_s)
    speeds_kmh = positions.speeds_kmh[positions.during(min(start_s, beacon.at_s), max(end_s, beacon.at_s))]
    return (float(start_s), float(end_s)) if (speeds_kmh >= _STANDSTILL_KMH).all() else None


def _by_order(series: Series, positions: Positions) -> Iterator[_Absent]:
    """Without a log, only a gap in the middle of a signal's three beacons can be seen."""
    for first, second in pairwise(series.beacons):
        skips_one = (first.signal, second.signal) == (VvSignal.M120, VvSignal.M3)
        if skips_one and second.at_s - first.at_s < _LONGEST_APPROACH_S and positions.travelled_at(first.at_s) is None:
            yield _Absent(VvSignal.M30, first.at_s, second.at_s, "the 3m beacon came straight after the 120m beacon")


def strongest_trace_a(
    path: Path, at_s: float, within_s: float, signals: tuple[VvSignal, ...], job: Job
) -> float | None:
    """The highest level, in equivalent rail amperes, that any of these tones has in the right coil around `at_s`."""
    within_s = min(within_s, _LONGEST_APPROACH_S / 2)
    try:
        with job.open([path]) as recording:
            rate_hz, (_, right) = recording.rate_hz, job.coils.by_cab(recording.channels)[job.cab]
            first, last = (round((at_s + side * within_s) * rate_hz) for side in (-1, 1))
            pieces = [block[:, right] / full_scale_of(block) for block in recording.blocks(start=first, stop=last)]
    except InputError:
        return None
    window = np.hanning(round(_SHORTEST_TONE_S * rate_hz))
    if sum(map(len, pieces)) < len(window) or rate_hz < 2 * max(TONE_HZ.values()):
        return None
    frames = np.lib.stride_tricks.sliding_window_view(np.concatenate(pieces), len(window))[:: len(window) // 4]
    levels_a = []
    for signal in signals:
        probe = window * np.exp(-2j * np.pi * TONE_HZ[signal] / rate_hz * np.arange(len(window)))
        rms = np.sqrt(2) * np.abs(frames @ probe).max() / window.sum()
        levels_a.append(float(rms) * job.coils.full_scales_a(job.cab, TONE_HZ[signal])[1])
    return max(levels_a)
