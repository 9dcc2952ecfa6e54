import json
import struct
import tomllib

import numpy as np
import pytest
import soundfile

pytestmark = pytest.mark.stma(2719)


@pytest.fixture
def folder(cli, tmp_path):
    assert cli("dmi", "export", tmp_path / "new" / "dmi").code == 0
    return tmp_path / "new" / "dmi"


def middle_rgb(path):
    data = path.read_bytes()
    mark, size, offset, width, height, bits = struct.unpack_from("<2sI4xI4xii2xH", data)
    row = -(-3 * width // 4) * 4
    assert (mark, size, width, height, bits, offset + row * height) == (b"BM", len(data), 38, 38, 24, len(data))
    return tuple(data[offset + row * 19 + 3 * 19 :][2::-1])


def test_the_export_has_the_table_and_all_that_it_names(cli, folder):
    table = tomllib.loads((folder / "dmi-table.toml").read_text())
    assert table == tomllib.loads(cli("dmi", "table").out) == json.loads(cli("dmi", "table", "--json").out)
    assert (table["format"], table["nid_stm"]) == (1, 1)
    named = {row["file"] for row in table["icons"] + table["sounds"]}
    assert {path.name for path in folder.iterdir()} == {"dmi-table.toml", *named}


@pytest.mark.parametrize(
    ("colour", "strong"), [("red", "100"), ("green", "010"), ("blue", "001"), ("yellow", "110"), ("white", "111")]
)
def test_icons_are_bitmaps_of_their_colour(folder, colour, strong):
    lit, dark = (middle_rgb(folder / f"{colour}-{state}.bmp") for state in ("on", "off"))
    for rgb in (lit, dark):
        assert "".join("01"[part > max(rgb) / 2] for part in rgb) == strong
    assert max(lit) > 3 * max(dark)


@pytest.mark.stma(2788, 2789)
@pytest.mark.parametrize(
    ("name", "pitch_hz", "starts_ms"),
    [
        ("gong", 640, [0]),
        ("bd-signal", 640, [0, 800, 1600, 2400, 3200]),
        ("losbel", 1600, [0, 600, 1200]),
        ("bel", 1600, [0]),
        ("bel-damping", 1600, [0]),
    ],
)
def test_sounds_have_their_pitch_and_rhythm(folder, name, pitch_hz, starts_ms):
    samples, rate_hz = soundfile.read(folder / f"{name}.wav")
    assert np.abs(np.fft.rfft(samples)).argmax() * rate_hz / len(samples) == pytest.approx(pitch_hz, abs=15)
    tenth = rate_hz // 10
    loud = np.abs(samples[: len(samples) // tenth * tenth]).reshape(-1, tenth).max(axis=1) > 0.5
    assert list(100 * np.flatnonzero(np.diff(loud.astype(int), prepend=0) == 1)) == starts_ms
    assert loud.all() if name == "bel" else np.abs(samples[-100:]).max() < 0.01


def test_the_identifiers_can_be_replaced(cli, tmp_path):
    (tmp_path / "own.toml").write_text("[stm.dmi.lamps]\nred = 20\n[stm.dmi.sounds]\ngong = 77\n")
    table = json.loads(cli("dmi", "table", "--json", "--config", tmp_path / "own.toml").out)
    assert [row["id"] for row in table["sounds"]] == [77, 2, 3, 4, 5]
    assert [row["id"] for row in table["indicators"] if row["name"] == "red-lamp"] == [20]


def test_a_table_for_the_unified_dmi_comes_with_a_warning(cli, tmp_path):
    (tmp_path / "own.toml").write_text('[stm.dmi]\nservice = "unified"\n')
    assert "unified" in cli("dmi", "table", "--config", tmp_path / "own.toml").err


def test_bad_identifiers_are_refused_before_anything_is_written(cli, tmp_path):
    (tmp_path / "own.toml").write_text("[stm.dmi.sounds]\ngong = 2\n")
    done = cli("dmi", "export", tmp_path / "dmi", "--config", tmp_path / "own.toml")
    assert (done.code, (tmp_path / "dmi").exists()) == (2, False)
    assert "own.toml" in done.err and "gong and losbel are both 2" in done.err


def test_a_users_own_sound_is_replaced_by_force_only(cli, folder):
    original = (folder / "gong.wav").read_bytes()
    assert cli("dmi", "export", folder).code == 0
    (folder / "gong.wav").write_bytes(b"mine")
    done = cli("dmi", "export", folder)
    assert (done.code, "--force" in done.err, (folder / "gong.wav").read_bytes()) == (2, True, b"mine")
    assert cli("dmi", "export", folder, "--force").code == 0
    assert (folder / "gong.wav").read_bytes() == original
    assert "not a folder" in cli("dmi", "export", folder / "gong.wav").err
