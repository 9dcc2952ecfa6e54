"""Times `stm-atb decode` as a whole process, beside a plain SciPy decoder and beside only reading the file.

The recordings are synthetic 16-bit stereo in the page cache; the longest takes 1.2 GB in the temporary folder.
Speeds are by CPU time, which other work on the machine changes least.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import wave
from collections.abc import Iterator
from pathlib import Path

from tools.benchmarks.measuring import STM_ATB, machine, measure
from tools.markdown import table

_MINUTE = [
    *("code96:20", "code120:15,gap_s=1", "code180:10", "code220:10", "noCode:5"),
    *("120m@50", "30m@54", "mains", "vehicle", "white-noise"),
]
_SCIPY = (sys.executable, "-m", "tools.benchmarks.scipy_decoder")
_READ = """
import mmap, sys
with open(sys.argv[1], "rb", buffering=0) as file:
    buffer = {buffer}
    while file.readinto(buffer):
        pass
"""
_BUFFERS = {"Only reading": "bytearray(1 << 18)", "Only reading, into whole pages": "mmap.mmap(-1, 1 << 18)"}
"""On AMD processors the kernel copies several times faster into a buffer that starts on a page."""


def _recording(folder: Path, rate_hz: int, minutes: int) -> Path:
    """One minute of line, repeated. It replaces the recording before it."""
    minute, path = folder / f"{rate_hz}.wav", folder / "recording.wav"
    if not minute.exists():
        measure(STM_ATB, "synth", minute, *_MINUTE, "--rate", rate_hz, "--encoding", "pcm16")
    with wave.open(str(minute)) as source, wave.open(str(path), "wb") as out:
        out.setparams(source.getparams())
        for _ in range(minutes):
            source.rewind()
            while frames := source.readframes(1 << 16):
                out.writeframesraw(frames)
    return path


def _check_agreement(path: Path) -> None:
    """A yardstick that decodes nothing would prove nothing."""
    theirs = subprocess.check_output([*_SCIPY, path], text=True).split()[1::2]
    events = map(json.loads, subprocess.check_output([STM_ATB, "decode", path, "--json"], text=True).splitlines())
    ours = [event["value"] for event in events if event["t"] > 0 and event["value"] != "noSignal"]
    if sorted(theirs) != sorted(ours):
        sys.exit(f"the decoders disagree: {theirs} and {ours}")


def _rows(folder: Path, minutes: int, repeats: int) -> Iterator[list[str]]:
    def row(name: str, rate_hz: int, minutes: int, *command: object, times: int = repeats) -> list[str]:
        cost = min((measure(*command) for _ in range(times)), key=lambda cost: cost.cpu_s)
        speed = speeds[name, minutes] = 60 * minutes / cost.cpu_s
        figures = (f"{cost.wall_s:.2f}", f"{cost.cpu_s:.2f}", f"{speed:,.0f}", f"{speed * rate_hz / 1e6:,.0f}")
        return [f"{name}, {minutes} min at {rate_hz // 1000} kHz", *figures, f"{cost.peak_mb:.0f}"]

    speeds: dict[tuple[str, int], float] = {}
    _check_agreement(path := _recording(folder, 8000, 1))
    decode = (STM_ATB, "decode", path, "--json")
    yield row("`decode`", 8000, 1, *decode)
    _recording(folder, 8000, 60)
    yield row("SciPy", 8000, 60, *_SCIPY, path, times=1)
    yield row("`decode`", 8000, 60, *decode)
    _recording(folder, 8000, minutes)
    yield row("`decode`", 8000, minutes, *decode)
    for name, buffer in _BUFFERS.items():
        yield row(name, 8000, minutes, sys.executable, "-c", _READ.format(buffer=buffer), path)
    ratios = [
        f"{speeds['`decode`', length] / speeds['SciPy', 60]:.0f} times at {length} min" for length in (60, minutes)
    ]
    _recording(folder, 48000, minutes // 6)
    yield row("`decode`", 48000, minutes // 6, *decode)
    print(f"`decode` against SciPy: {', '.join(ratios)}.")
    for name in _BUFFERS:
        print(f"{name}: `decode` has {speeds['`decode`', minutes] / speeds[name, minutes]:.0%} of its speed.")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmarks.decoder", description=__doc__)
    parser.add_argument(
        "--hours", type=int, default=10, choices=range(2, 31), metavar="N", help="the longest recording"
    )
    parser.add_argument("--repeats", type=int, default=5, help="the fastest of these counts")
    arguments = parser.parse_args()
    print(f"{machine()}\n")
    with tempfile.TemporaryDirectory() as folder:
        rows = list(_rows(Path(folder), 60 * arguments.hours, arguments.repeats))
    print(table(["Whole process", "Seconds", "Of CPU", "Times real time", "Million frames a second", "MB"], rows))


if __name__ == "__main__":
    main()
