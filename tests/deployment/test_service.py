import re
import shlex
import shutil
import subprocess
from configparser import ConfigParser
from pathlib import Path

import pytest
import typer.main

from stm_atb.cli.main import build
from stm_atb.config import Config
from stm_atb_hal.host import PRIORITY
from tests.deployment.conftest import CHECKOUT

SYSTEM_UNITS = Path("/lib/systemd/system")


@pytest.fixture
def service():
    unit = ConfigParser()
    unit.read(CHECKOUT / "configs/system/stm-atb.service")
    return unit["Service"]


def test_the_installed_units_pass_systemd_s_own_verification(card, needs):
    needs(shutil.which("systemd-analyze"), "systemd")
    card.root = card.root.rename(card.root.with_name("card"))
    card.install("--profile", "pi-audio")
    for target in SYSTEM_UNITS.glob("*.target"):
        shutil.copy(target, card.root / "etc/systemd/system")

    def verify():
        command = ["systemd-analyze", "verify", f"--root={card.root}", "stm-atb.service", "stm-atb-setup.service"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        return done.returncode, done.stdout + done.stderr

    assert "/opt/stm-atb/venv/bin/stm-atb is not executable" in verify()[1]
    program = card.root / "opt/stm-atb/venv/bin/stm-atb"
    program.parent.mkdir(parents=True)
    program.touch(0o755)
    assert verify() == (0, "")


def test_the_service_s_user_is_not_root_and_may_open_the_devices(card, service, needs):
    needs(shutil.which("systemd-sysusers"), "systemd")
    card.install("--profile", "pi-audio")
    subprocess.run(["systemd-sysusers", f"--root={card.root}"], capture_output=True, check=True)
    user = service["User"]
    assert int(re.search(rf"^{user}:x:(\d+)", card.read("etc/passwd"), re.MULTILINE)[1]) > 0
    groups = re.findall(rf"^(\w+):.*:{user}$", card.read("etc/group"), re.MULTILINE)
    assert sorted(groups) == ["audio", "dialout", "gpio", "spi"]


@pytest.mark.parametrize("key", ["ExecStart", "ExecStopPost"])
def test_the_service_s_commands_and_flags_exist(service, key):
    _, name, *arguments = shlex.split(service[key])
    command = typer.main.get_command(build(name)).commands[name]
    assert str(command.make_context(name, arguments).params["config"]) == "/etc/stm-atb/config.toml"


def test_the_service_fits_the_program(service):
    assert service["Type"] == "notify"
    assert int(service["LimitRTPRIO"]) >= PRIORITY
    # The unit's own watchdog comes first, since it can open the relays.
    assert float(service["WatchdogSec"]) > 2 * Config().cycle.stall_limit_s
    assert f"--record /var/lib/{service['StateDirectory']}/" in service["ExecStart"]
