import os
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from stm_atb.cli.main import main

settings.register_profile("repeatable", deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("repeatable")


class Done(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs `stm-atb` with the given arguments, in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Done(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def needs():
    """Skips a test on a machine that lacks a system package. In CI, which installs them all, it fails instead."""

    def check(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return check
