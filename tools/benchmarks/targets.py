"""The decoder on an emulated Cortex-M4 and AArch64: whether it reports as on this machine, and what the M4 spends.

The recording is synthetic. qemu counts instructions, not clock cycles: a real Cortex-M4 needs more of those.
"""

import argparse
import struct
import subprocess
import sys
import tempfile
import wave
from pathlib import Path
from typing import NamedTuple

from tools import CHECKOUT, markdown
from tools.benchmarks.measuring import STM_ATB

PROGRAMS = ("make", "cc", "aarch64-linux-gnu-gcc", "arm-none-eabi-gcc", "qemu-aarch64", "qemu-system-arm")

TRACK = (
    *("code96:6", "code120:5,gap_s=1", "code147:5,duty=0.3", "code180:5,carrier_hz=77", "code220:5,high_a=30"),
    *("noCode:6", "code75:7", "noCode:3", "code96:9,high_a=6.5,low_a=3", "noCode:3"),
    *("120m@28", "30m@29", "3m@30", "release-beacon@31", "release-loop@40"),
    *("mains", "chopper", "in-band-noise,rails=left,at_s=41"),
)
"""In the words of `stm-atb synth`: every code and tone, a gap, an irregular level, traction current, and the weakest
code in noise, which costs most to prove."""

_PSRAM = 0x21000000
_TIMEOUT_S = 900


class Report(NamedTuple):
    """As csrc/check/targets/listing.h prints it."""

    kind: int
    value: int
    t_us: int
    began_us: int
    measured_thousandths: int


class Listing(NamedTuple):
    reports: list[Report]
    figures: dict[str, str]
    """The kernel that ran, and on the Cortex-M4 what it cost."""


def build(folder: Path) -> None:
    subprocess.run(["make", "-s", "-C", CHECKOUT / "csrc/check/targets", f"BUILD={folder}"], check=True)


def record(folder: Path, rate_hz: int) -> Path:
    """Writes `TRACK` as a WAV file, and beside it as the programs read it. Gives the latter."""
    wav, raw = folder / f"{rate_hz}.wav", folder / f"{rate_hz}.raw"
    subprocess.run([STM_ATB, "synth", wav, *TRACK, "--rate", str(rate_hz)], check=True, capture_output=True)
    with wave.open(str(wav)) as file:
        raw.write_bytes(struct.pack("<II", rate_hz, file.getnframes()) + file.readframes(file.getnframes()))
    return raw


def on_host(folder: Path, recording: Path) -> Listing:
    return _listing(folder / "host", "portable", given=recording.read_bytes())


def on_aarch64(folder: Path, recording: Path, *, portable: bool) -> Listing:
    kernel = "portable" if portable else "fastest"
    return _listing("qemu-aarch64", folder / "aarch64", kernel, given=recording.read_bytes())


def on_cortex_m4(folder: Path, recording: Path) -> Listing:
    """csrc/mps2/emulator.h explains the options. A comma in a file's name is doubled for qemu."""
    return _listing(
        *("qemu-system-arm", "-M", "mps2-an386", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"),
        *("-semihosting-config", "enable=on,chardev=out", "-chardev", "stdio,id=out", "-icount", "shift=7"),
        *("-device", f"loader,file={str(recording).replace(',', ',,')},addr={_PSRAM},force-raw=on"),
        *("-kernel", folder / "cortex-m4"),
    )


def _listing(*command: str | Path, given: bytes = b"") -> Listing:
    done = subprocess.run(command, input=given, capture_output=True, timeout=_TIMEOUT_S, check=False)
    rows = [text.split() for text in done.stdout.decode().splitlines()]
    # A Cortex-M4 that crashes ends the emulator with status 0, so the last row must be there too.
    if done.returncode or not rows or rows[-1][0] != "kernel":
        raise RuntimeError(f"{command[0]} did not reach the end: {(done.stdout[-300:] + done.stderr).decode()}")
    reports = [Report(*map(int, row)) for row in rows if row[0].isdecimal()]
    return Listing(reports, {row[0]: row[1] for row in rows if not row[0].isdecimal()})


def cost_table(listings: dict[int, Listing]) -> str:
    """`listings` are the Cortex-M4's, by sample rate."""
    rows = [
        (
            f"{rate_hz / 1000:g} kHz",
            f"{int(figures['instructions_per_second']) / 1e6:.2f}",
            f"{int(figures['most_instructions_in_a_cycle']) / 1e6:.2f}",
            figures["stack_bytes"],
            figures["memory_bytes"],
        )
        for rate_hz, (_, figures) in listings.items()
    ]
    headings = ("Million instructions a second of signal", "Most in one 50 ms cycle", "Stack, bytes", "State, bytes")
    return markdown.table(("Cortex-M4", *headings), rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmarks.targets", description=__doc__)
    parser.add_argument("--rates", type=int, nargs="+", default=[8000, 48000], metavar="HZ", help="at most 48000")
    rates_hz, m4, alike = parser.parse_args().rates, {}, True
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build(folder)
        for rate_hz in rates_hz:
            recording = record(folder, rate_hz)
            host = on_host(folder, recording).reports
            m4[rate_hz] = on_cortex_m4(folder, recording)
            for target, listing in (
                ("Cortex-M4", m4[rate_hz]),
                ("NEON", on_aarch64(folder, recording, portable=False)),
            ):
                same = listing.reports == host
                alike &= same
                print(f"{rate_hz} Hz, {target}: {'the same as' if same else 'NOT'} the host's {len(host)} reports")
    print(f"\n{cost_table(m4)}")
    sys.exit(0 if alike else 1)


if __name__ == "__main__":
    main()
