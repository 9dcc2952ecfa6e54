"""Four minutes of an invented route, as a coil signal and an inputs table."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from stm_atb.core.track import EgCode, VvSignal
from stm_atb.files.output import refuse_file_as_folder, refuse_replacing, write_all
from stm_atb.files.recording.arrays import Frames
from stm_atb.files.recording.writing import write_recording
from stm_atb.sim.signal import DisturbanceKind, TimedDisturbance, TimedSection, TimedTone, Track

FULL_SCALE_A = 500.0
STORY = (
    (0, "The train runs under ETCS, which hands over to the unit at 4 s."),
    (35, "The code drops to 80 km/h, and the driver brakes in time."),
    (65, "The code drops to 60 km/h. The driver ignores the rembel, and the unit stops the train."),
    (122, "The train nears a signal at danger too fast, and ATBVv stops it short of the signal."),
    (170, "code75 announces an area without ATB."),
    (215, "The code returns, and the driver shows attention in time."),
)

TRACK = Track(
    sections=(
        TimedSection(EgCode.CODE96, duration_s=20, high_a=12, low_a=1, imbalance_a=1.5),
        TimedSection(EgCode.CODE120, duration_s=15, gap_s=0.5, high_a=16, low_a=2, carrier_hz=74.2, duty=0.45),
        TimedSection(EgCode.CODE180, duration_s=30, gap_s=0.3, high_a=9, low_a=0.5, imbalance_a=-2),
        TimedSection(EgCode.CODE220, duration_s=45, gap_s=0.2, high_a=14, low_a=1.5, carrier_hz=76.1),
        TimedSection(EgCode.NO_CODE, duration_s=34, steady_a=2),
        TimedSection(EgCode.CODE96, duration_s=26, high_a=11, duty=0.55, imbalance_a=2),
        TimedSection(EgCode.CODE75, duration_s=14, gap_s=0.4, high_a=13, low_a=1),
        TimedSection(EgCode.NO_CODE, duration_s=31),
        TimedSection(EgCode.CODE96, duration_s=25, high_a=15, low_a=2, imbalance_a=-1),
    ),
    beacons=(TimedTone(VvSignal.M120, at_s=122, duration_s=0.07), TimedTone(VvSignal.M30, at_s=130.9, duration_s=0.1)),
    disturbances=(
        TimedDisturbance(DisturbanceKind.MAINS, level_a=100),
        TimedDisturbance(DisturbanceKind.IN_BAND_NOISE, level_a=0.4),
        TimedDisturbance(DisturbanceKind.SUPPLY, level_a=2),
        TimedDisturbance(DisturbanceKind.WHITE_NOISE),
    ),
)

_HEADINGS = ("time", "speed", "brake_handle", "release", "attention")
_ROWS = (
    (0, 105, 0, 0, 0),
    (16, 126, 0, 0, 0),
    (38.5, 126, 1, 0, 0),
    (40, 125, 1, 0, 0),
    (57, 80, 0, 0, 0),
    (59, 77, 0, 0, 0),
    (75.2, 77, 0, 0, 0),
    (90.6, 0, 0, 0, 0),
    (96, 0, 0, 1, 0),
    (96.6, 0, 0, 0, 0),
    (100, 0, 0, 0, 0),
    (116, 38, 0, 0, 0),
    (128.6, 38, 0, 0, 0),
    (136.2, 0, 0, 0, 0),
    (140, 0, 0, 1, 0),
    (140.6, 0, 0, 0, 0),
    (148, 0, 0, 0, 0),
    (192, 100, 0, 0, 0),
    (213.5, 100, 0, 0, 1),
    (214.1, 100, 0, 0, 0),
    (220, 100, 0, 0, 0),
    (240, 125, 0, 0, 0),
)
INPUTS = dict(zip(_HEADINGS, zip(*_ROWS, strict=True), strict=True))


def blocks(track: Track = TRACK) -> Iterator[Frames]:
    return (amperes / FULL_SCALE_A for amperes in track.blocks())


def save(folder: Path, others: Mapping[Path, bytes] | None = None) -> tuple[Path, Path]:
    """Writes the recording and the inputs table, as `replay` takes them, and with them the `others` or none."""
    refuse_file_as_folder(folder)
    recording, inputs = folder / "coil.wav", folder / "drive.csv"
    table = "".join(",".join(map(str, row)) + "\n" for row in (_HEADINGS, *_ROWS))
    with TemporaryDirectory() as scratch:
        write_recording(draft := Path(scratch, recording.name), blocks(), TRACK.rate_hz, TRACK.frames)
        contents = {recording: draft.read_bytes(), inputs: table.encode(), **(others or {})}
    refuse_replacing(contents, "save the demo in another folder")
    write_all(contents)
    return recording, inputs
