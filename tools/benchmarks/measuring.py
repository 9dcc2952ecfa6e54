"""What the benchmarks share: a whole process, timed and weighed, and the machine's name."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

STM_ATB = str(Path(sys.executable).with_name("stm-atb"))


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def measure(*command: object) -> Cost:
    """Run a command to its end, without its standard output.

    Linux starts a child's peak memory at its parent's, so call this from a process that is smaller than the child.
    """
    started_s = time.perf_counter()
    process = subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    wall_s, process.returncode = time.perf_counter() - started_s, os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(map(str, command))}: exit {process.returncode}")
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def spread(times_ms: Mapping[str, float]) -> str:
    """One of the histograms that `run --timing` writes."""
    return "{median:g} / {p99:g} / {max:g}".format_map(times_ms)


def machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in lines if line.startswith(("model name", "Model"))]
    return f"{os.cpu_count()} cores of {names[0] if names else os.uname().machine}, Python {sys.version.split()[0]}"
