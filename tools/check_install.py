"""Installs the project as users do, and runs it outside the checkout.

One install is a wheel built from the sdist, and one comes from a git URL, which holds committed files only.
"""

import argparse
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from tools import CHECKOUT

SCENARIO = "eg-overspeed-ignored"


def run(folder: Path, *command: str | Path, expect: str = "", code: int = 0) -> None:
    done = subprocess.run([*map(str, command)], cwd=folder, capture_output=True, text=True, check=False)
    output = done.stdout + done.stderr
    if done.returncode != code or expect not in output:
        sys.exit(f"{' '.join(map(str, command))}: exit {done.returncode}, due {code} with {expect!r}\n{output[-3000:]}")


def try_install(folder: Path, requirement: str | Path) -> None:
    folder.mkdir()
    venv.create(folder / "venv")
    python, command = folder / "venv/bin/python", folder / "venv/bin/stm-atb"
    run(folder, sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", requirement)
    run(folder, command, "--version", expect="stm-atb")
    run(folder, command, "demo", "--save", "demo", "--report", "demo.html", expect="intervention")
    run(folder, command, "replay", "demo/coil.wav", "--inputs", "demo/drive.csv", expect="STMA-2203")
    run(folder, command, "bench", SCENARIO, expect="1 passed")
    run(folder, command, "examples", "copies")
    run(folder, command, "run", "--config", "copies/hardware/simulated.toml", "--duration", "1")
    Path(folder, "audio.toml").write_text('[hardware.samples]\nbackend = "alsa"\n')
    run(folder, command, "run", "--config", "audio.toml", expect="[audio]", code=2)
    for package in ("stm_atb", "stm_atb_hal"):
        if not list(folder.glob(f"venv/lib/*/site-packages/{package}/py.typed")):
            sys.exit(f"{requirement}: {package} has no py.typed")
    print(f"ok  {Path(requirement).name if isinstance(requirement, Path) else 'git URL'}")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run(scratch, sys.executable, "-m", "build", "--outdir", "dist", CHECKOUT)
        try_install(scratch / "wheel", next(scratch.glob("dist/*.whl")))
        try_install(scratch / "git", f"git+{CHECKOUT.as_uri()}")


if __name__ == "__main__":
    main()
