"""Speed and memory of `stm-atb replay`, as whole processes, on the demo journey repeated for hours."""

import argparse
import csv
import tempfile
import wave
from pathlib import Path

from tools import markdown
from tools.benchmarks.measuring import STM_ATB, machine, measure

_CASES = {"events": (), "every message listed": ("--messages",), "with a report": ("--report",)}


def repeat_demo(demo: Path, folder: Path, hours: float) -> float:
    """Write long.wav and long.csv, and give their length in seconds."""
    with wave.open(str(demo / "coil.wav")) as lap, wave.open(str(folder / "long.wav"), "w") as long:
        lap_s, frames = lap.getnframes() / lap.getframerate(), lap.readframes(lap.getnframes())
        laps = max(1, round(hours * 3600 / lap_s))
        long.setparams(lap.getparams())
        for _ in range(laps):
            long.writeframes(frames)
    headings, *rows = csv.reader((demo / "drive.csv").read_text().splitlines())
    with (folder / "long.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(headings)
        table.writerows([float(t) + number * lap_s, *rest] for number in range(laps) for t, *rest in rows[:-1])
    return float(laps * lap_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, nargs="+", default=[1, 10], help="each takes 115 MB of scratch space")
    lengths, rows = parser.parse_args().hours, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        report = folder / "report.html"
        measure(STM_ATB, "demo", "--save", folder / "demo", "--report", report)
        for hours in lengths:
            length_s = repeat_demo(folder / "demo", folder, hours)
            command = (STM_ATB, "replay", folder / "long.wav", "--inputs", folder / "long.csv", "--json")
            for case, flags in _CASES.items():
                reporting = "--report" in flags
                cost = measure(*command, *flags, *[report] * reporting)
                size = f"{report.stat().st_size / 1e6:.1f}" if reporting else ""
                rows.append((f"{hours:g} h, {case}", f"{length_s / cost.wall_s:.0f}", f"{cost.peak_mb:.0f}", size))
    print(machine(), markdown.table(("Replay", "Times real time", "Peak MB", "Report MB"), rows), sep="\n\n")


if __name__ == "__main__":
    main()
