import os
import shutil
import subprocess
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
CONFIG_TXT = "dtparam=audio=on\n[cm5]\ndtoverlay=dwc2"
CMDLINE_TXT = "console=serial0,115200 console=tty1 root=PARTUUID=1234-02 rootwait\n"


class Card:
    """A scratch folder laid out as a mounted card, and a small checkout to install from."""

    def __init__(self, folder):
        self.root, self.checkout = folder / "the card", folder / "my checkout"
        self.boot = self.root / "boot/firmware"
        for path in self.boot, self.root / "etc/systemd/system", self.checkout / "tools":
            path.mkdir(parents=True)
        (self.boot / "config.txt").write_text(CONFIG_TXT)
        (self.boot / "cmdline.txt").write_text(CMDLINE_TXT)
        for name in "configs/hardware", "configs/system":
            shutil.copytree(CHECKOUT / name, self.checkout / name)
        for name in "pyproject.toml", "setup.py", "MANIFEST.in", "LICENSE", "README.md", "tools/install.sh":
            shutil.copy(CHECKOUT / name, self.checkout / name)
        for name in "csrc/decoder.c", "hal/stm_atb_hal/clock.py", "stm_atb/__init__.py", "stm_atb/of_this_machine.so":
            (self.checkout / name).parent.mkdir(parents=True, exist_ok=True)
            (self.checkout / name).touch()
        self.path = os.environ["PATH"]

    def install(self, *arguments):
        command = [self.checkout / "tools/install.sh", "--root", self.root, *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False, env={"PATH": self.path})

    def read(self, name):
        return (self.root / name).read_text()

    def snapshot(self):
        return {
            path: path.readlink() if path.is_symlink() else (path.read_bytes(), path.stat().st_mtime_ns)
            for path in self.root.rglob("*")
            if path.is_symlink() or path.is_file()
        }


@pytest.fixture
def card(tmp_path):
    return Card(tmp_path)
