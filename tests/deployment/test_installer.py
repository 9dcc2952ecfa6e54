"""tools/install.sh on scratch folders. Programs that would use the network or systemd only note their arguments."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.deployment.conftest import CHECKOUT, CONFIG_TXT

CONFIG = "etc/stm-atb/config.toml"


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/bash\n{body}\n")
    path.chmod(0o755)


def test_it_passes_shellcheck(needs):
    needs(shutil.which("shellcheck"), "shellcheck")
    done = subprocess.run(["shellcheck", CHECKOUT / "tools/install.sh"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "")


@pytest.mark.parametrize("profile", ["pi-mcc128", "pi-audio", "pc-usb-can"])
def test_a_card_gets_all_it_needs_and_a_second_run_changes_nothing(card, profile):
    done = card.install("--profile", profile)
    assert (done.returncode, done.stderr) == (0, "")
    assert card.read(CONFIG) == (CHECKOUT / f"configs/hardware/{profile}.toml").read_text()
    for unit in "stm-atb.service", "stm-atb-setup.service":
        assert "ExecStart=" in card.read(f"etc/systemd/system/multi-user.target.wants/{unit}")
    assert os.access(card.root / "opt/stm-atb/source/tools/install.sh", os.X_OK)
    assert not list(card.root.rglob("*.so"))
    assert ("can0" in card.read("etc/udev/rules.d/90-stm-atb.rules")) == (profile == "pc-usb-can")
    assert ("strict_gpiod" in card.read("boot/firmware/config.txt")) == (profile != "pc-usb-can")
    before = card.snapshot()
    assert card.install("--profile", profile).returncode == card.install().returncode == 0
    assert card.snapshot() == before


def test_boot_settings_of_the_user_keep_their_place_and_the_uart_loses_its_console(card):
    card.install("--profile", "pi-mcc128")
    with (card.boot / "config.txt").open("a") as file:
        file.write("arm_boost=1\n")
    card.install("--profile", "pi-audio")
    before, ours, after = re.split(r"# stm-atb \w+\n", card.read("boot/firmware/config.txt"))
    assert (before, after) == (CONFIG_TXT + "\n", "arm_boost=1\n")
    assert ours.startswith("[all]\n")
    assert ("hifiberry" in ours, "spi=on" in ours) == (True, False)
    assert card.read("boot/firmware/cmdline.txt") == "console=tty1 root=PARTUUID=1234-02 rootwait\n"


def test_the_boot_partition_may_be_mounted_elsewhere(card, tmp_path):
    elsewhere = card.boot.rename(tmp_path / "bootfs")
    assert "name it with --boot" in card.install("--profile", "pi-audio").stderr
    assert card.install("--profile", "pi-audio", "--boot", elsewhere).returncode == 0
    assert "hifiberry" in (elsewhere / "config.txt").read_text()


def test_an_edited_configuration_is_kept_and_an_untouched_one_follows_the_profile(card):
    card.install("--profile", "pi-mcc128")
    card.install("--profile", "pi-audio")
    assert "hifiberry" in card.read(CONFIG)
    (card.root / CONFIG).write_text("# mine\n")
    assert "has been edited" in card.install("--profile", "pi-mcc128").stdout
    assert card.read(CONFIG) == "# mine\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "choose a --profile from: pc-usb-can pi-audio pi-mcc128"),
        (("--profile", "pi"), "choose a --profile"),
        (("--profile", "../hardware/pi-audio"), "choose a --profile"),
        (("--profile",), "--profile needs a value"),
        (("--profile", "pi-audio", "--fast"), "unknown argument --fast"),
    ],
)
def test_wrong_arguments_are_refused_before_anything_is_written(card, arguments, cause):
    before = card.snapshot()
    done = card.install(*arguments)
    assert (done.returncode, cause in done.stderr, card.snapshot()) == (2, True, before)


def test_a_folder_that_is_no_system_is_refused(card):
    (card.root / "etc/systemd/system").rmdir()
    assert "is not the root of a system" in card.install("--profile", "pi-audio").stderr


def test_a_block_that_has_lost_its_end_does_not_swallow_the_user_s_lines(card):
    (card.boot / "config.txt").write_text("# stm-atb begin\narm_boost=1\n")
    before = card.snapshot()
    assert "restore the other" in card.install("--profile", "pi-audio").stderr
    assert card.snapshot() == before


def test_a_build_is_repeated_only_after_a_failure_or_for_new_sources(card, tmp_path):
    log, offline = tmp_path / "log", tmp_path / "offline"
    script(tmp_path / "bin/chroot", f'echo "$*" >>"{log}"; [[ $2 != */pip || ! -e "{offline}" ]]')
    card.path = f"{tmp_path / 'bin'}:{card.path}"

    def build():
        log.write_text("")
        code = card.install("--profile", "pi-audio", "--build").returncode
        assert all(line.startswith(f"{card.root} ") for line in log.read_text().splitlines())
        return code, "pip install /opt/stm-atb/source[" in log.read_text()

    offline.touch()
    assert build() == (1, True)
    offline.unlink()
    assert [build(), build()] == [(0, True), (0, False)]
    (card.checkout / "stm_atb/new.py").touch()
    assert build() == (0, True)
    assert (card.root / "opt/stm-atb/source/stm_atb/new.py").exists()


def furnish(root):
    """Enough of a system to run the installer in."""
    tools = "bash awk basename cat chroot cmp dirname grep ln mkdir mv rm sed touch xargs"
    programs = [Path(shutil.which(name, path="/usr/bin:/bin:/usr/sbin")) for name in tools.split()]
    needed = subprocess.run(["ldd", *programs], capture_output=True, text=True, check=True).stdout
    copies = {Path(name): root / name[1:] for name in re.findall(r"(/\S+) \(0x", needed)}
    for source, copy in (copies | {program: root / "bin" / program.name for program in programs}).items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, copy)
    noted = "apt-get", "git", "make", "python3", "systemctl", "systemd-sysusers", "udevadm"
    for path in root / "opt/stm-atb/venv/bin/pip", *(root / "bin" / name for name in noted):
        script(path, 'echo "${0##*/} $*" >>/log')
    (root / "tmp").mkdir()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root may chroot")
def test_at_its_first_start_a_card_builds_the_program_and_starts_the_service(card):
    card.install("--profile", "pi-mcc128")
    furnish(card.root)
    command = re.search(r"^ExecStart=(.*)", card.read("etc/systemd/system/stm-atb-setup.service"), re.MULTILINE)[1]
    chroot = shutil.which("chroot", path="/usr/sbin:/usr/bin")
    done = subprocess.run([chroot, card.root, command], capture_output=True, check=False, env={"PATH": "/bin"})
    assert (done.returncode, done.stderr) == (0, b"")
    steps = r"systemd-sysusers .*make -C /opt/stm-atb/daqhats/lib .*pip install .*systemctl restart --no-block"
    assert re.match(steps, card.read("log"), re.DOTALL)
    assert (card.root / "opt/stm-atb/built").exists()
