from importlib.resources import files

import pytest

from stm_atb import __version__
from stm_atb.config import Config, load_config

PROFILES = sorted(path for path in (files("stm_atb_configs") / "hardware").iterdir() if path.name.endswith(".toml"))


def test_the_printed_defaults_read_back_as_the_defaults(cli, tmp_path):
    (tmp_path / "all.toml").write_text(cli("settings").out)
    assert load_config(tmp_path / "all.toml") == Config()


@pytest.mark.parametrize("profile", PROFILES, ids=lambda path: path.name)
def test_a_printed_profile_reads_back_as_the_profile(cli, tmp_path, profile):
    (tmp_path / "all.toml").write_text(cli("settings", "--config", profile).out)
    assert load_config(tmp_path / "all.toml") == load_config(profile) != Config()


def test_a_later_format_is_refused_as_such(cli, tmp_path):
    (tmp_path / "c.toml").write_text("format = 2\n[new]\n")
    done = cli("settings", "--config", tmp_path / "c.toml")
    assert done.code == 2
    assert "format 2 needs a later stm-atb" in done.err


def test_examples_are_copied_and_a_changed_copy_is_kept(cli, tmp_path):
    assert cli("examples", tmp_path).code == 0
    copy = tmp_path / "hardware" / PROFILES[0].name
    assert copy.read_bytes() == PROFILES[0].read_bytes()
    copy.write_text("mine")
    assert cli("examples", tmp_path).code == 2
    assert copy.read_text() == "mine"


def test_the_version(cli):
    assert cli("--version").out == f"stm-atb {__version__}\n"


def test_a_number_beyond_any_float_is_refused_as_out_of_range(cli, tmp_path):
    (tmp_path / "c.toml").write_text(f"[stm]\naddress = {10**400}\n")
    done = cli("settings", "--config", tmp_path / "c.toml")
    assert done.code == 2
    assert "line 2: stm: address must be between 50 and 126" in done.err
