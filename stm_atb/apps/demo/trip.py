"""The tutorial's trip, as a measuring train would bring it home: bare coils, three files, and a GPS track.

The train keeps 120 km/h under green signals until one section's current is too weak, which costs it the code.
"""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from stm_atb.core.track import EgCode, VvSignal
from stm_atb.decoder.coils import CARRIER_HZ
from stm_atb.files.recording.arrays import Frames
from stm_atb.files.recording.writing import Encoding, write_recording
from stm_atb.sim.signal import DisturbanceKind, Rails, TimedDisturbance, TimedSection, TimedTone, Track

_FULL_SCALE_A = 2000.0
_BEGAN = datetime(2026, 3, 9, 10, 15, tzinfo=UTC)
_FILE_S = 40
_TRACK = Track(
    sections=(
        TimedSection(EgCode.CODE96, duration_s=24, high_a=12, low_a=1, imbalance_a=1),
        TimedSection(EgCode.CODE96, duration_s=22, gap_s=0.4, high_a=9, low_a=0.5),
        TimedSection(EgCode.CODE96, duration_s=14, gap_s=0.3, high_a=3.8, low_a=0.3),
        TimedSection(EgCode.CODE96, duration_s=16, gap_s=0.3, high_a=14, low_a=1),
        TimedSection(EgCode.CODE180, duration_s=24, gap_s=0.4, high_a=11, low_a=1, carrier_hz=75.6),
        TimedSection(EgCode.CODE220, duration_s=20, gap_s=0.2, high_a=13, low_a=1.5, duty=0.45),
    ),
    beacons=(TimedTone(VvSignal.RELEASE_BEACON, at_s=112, duration_s=0.08),),
    disturbances=(
        TimedDisturbance(DisturbanceKind.MAINS, level_a=60),
        TimedDisturbance(DisturbanceKind.CHOPPER, level_a=2, hz=200 / 3, rails=Rails.LEFT, at_s=30, duration_s=40),
        TimedDisturbance(DisturbanceKind.VEHICLE, level_a=0.5, hz=2350, rails=Rails.RIGHT, at_s=12, duration_s=5),
        TimedDisturbance(DisturbanceKind.WHITE_NOISE, level_a=0.02),
    ),
)
_SPEEDS = ((-30, 120), (78, 120), (94, 76), (100, 76), (110, 54), (150, 54))
"""Seconds from the recording's start, and km/h."""
_LATITUDE, _LONGITUDE, _M_PER_DEGREE = 52.0, 5.0, 111_267
_ABOUT = f"""\
SYNTHETIC. stm-atb made these files for its tutorial. No train, coil or GPS receiver had a part in them.

REC0001.WAV to REC0003.WAV  One recording. Channel 1 is the left coil and 2 the right.
Coils                       Bare, so they give the current's slope. Full scale is {_FULL_SCALE_A:g} A at 75 Hz.
Start of the recording      {_BEGAN:%Y-%m-%dT%H:%M:%SZ}
track.gpx                   A point each second, from half a minute earlier.
"""


def files(folder: Path) -> dict[Path, bytes]:
    """The trip's files, by their paths in `folder`."""
    contents = {folder / "README.txt": _ABOUT.encode(), folder / "track.gpx": _gpx().encode()}
    parts = np.split(_induced(_TRACK.render()) / _FULL_SCALE_A, round(_TRACK.length_s / _FILE_S))
    with TemporaryDirectory() as scratch:
        for number, part in enumerate(parts, 1):
            draft = Path(scratch, f"REC{number:04}.WAV")
            write_recording(draft, [part], _TRACK.rate_hz, len(part), encoding=Encoding.PCM24)
            contents[folder / draft.name] = draft.read_bytes()
    return contents


def _induced(amperes: Frames) -> Frames:
    """The current's slope, with a gain of 1 at 75 Hz."""
    hz = np.fft.rfftfreq(len(amperes), 1 / _TRACK.rate_hz)[:, np.newaxis]
    return np.fft.irfft(np.fft.rfft(amperes, axis=0) * 1j * hz / CARRIER_HZ, len(amperes), axis=0)


def _gpx() -> str:
    """Due north, with no speeds: a reader takes those from the positions."""
    times_s, speeds_kmh = zip(*_SPEEDS, strict=True)
    seconds = np.arange(times_s[0], times_s[-1] + 1)
    speeds_ms = np.interp(seconds, times_s, speeds_kmh) / 3.6
    run_m = np.append(0, np.cumsum((speeds_ms[1:] + speeds_ms[:-1]) / 2))
    points = (
        f'<trkpt lat="{_LATITUDE + metres / _M_PER_DEGREE:.7f}" lon="{_LONGITUDE}">'
        f"<time>{_BEGAN + timedelta(seconds=second):%Y-%m-%dT%H:%M:%SZ}</time></trkpt>\n"
        for second, metres in zip(seconds.tolist(), run_m, strict=True)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="stm-atb" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"<trk><name>A synthetic trip</name><trkseg>\n{''.join(points)}</trkseg></trk>\n</gpx>\n"
    )
