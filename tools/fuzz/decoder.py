"""Fuzzes the C decoder with libFuzzer under the sanitizers. It needs clang, and on Debian libclang-rt-dev.

An input that fails lands in csrc/check/findings/. Commit it: `make -C csrc check` runs all that are there.
"""

import argparse
import shutil
import subprocess
import sys

from tools import CHECKOUT

CSRC = CHECKOUT / "csrc"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.fuzz.decoder", description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    seconds = parser.parse_args().seconds
    if not shutil.which("clang") or subprocess.run(["make", "-s", "build/fuzzer"], cwd=CSRC).returncode:
        sys.exit("the fuzzer could not be built: it needs clang with its sanitizer libraries")
    for folder in ("build/corpus", "check/findings"):
        (CSRC / folder).mkdir(exist_ok=True)
    limits = [f"-max_total_time={seconds}", "-max_len=400", "-len_control=0", "-timeout=20", "-rss_limit_mb=1500"]
    command = ["build/fuzzer", "build/corpus", "-artifact_prefix=check/findings/", "-print_final_stats=1", *limits]
    sys.exit(subprocess.run(command, cwd=CSRC).returncode)


if __name__ == "__main__":
    main()
