import pytest

from stm_atb.config import load_config
from stm_atb.core.errors import InputError
from stm_atb.firmware.hardware import open_hardware
from stm_atb_hal.devices import DeviceError
from tests.hal.stand_ins import scripted

SAMPLES = {"backend": "scripted", "name": "coils"}
LINES = {"backend": "scripted", "name": "relays", "outputs": {"gong": 1}}
PRESSURE = {"channels": [1, 2], "samples": {"backend": "scripted", "name": "pipe"}}


@pytest.fixture
def world(monkeypatch):
    return scripted.install(monkeypatch)


def settings(**tables):
    return load_config({"hardware": {"samples": SAMPLES, "lines": [LINES], "pressure": PRESSURE} | tables}).hardware


def test_the_relays_are_opened_first_both_at_the_start_and_at_the_end(world):
    open_hardware(settings()).close()
    assert world.log == ["open relays", "open coils", "open pipe", "close relays", "close pipe", "close coils"]


@pytest.mark.parametrize("broken", ["relays", "coils", "pipe"])
@pytest.mark.parametrize("step", ["open", "close"])
def test_a_device_that_fails_leaves_no_other_open(world, step, broken):
    world.failing.add(f"{step} {broken}")
    with pytest.raises(DeviceError, match=broken):
        open_hardware(settings()).close()
    assert world.still_open() == ({broken} if step == "close" else set())


def test_settings_that_only_the_devices_show_wrong_leave_none_open(world):
    for tables, cause in ({"samples": None}, "add a .hardware.samples"), ({"pressure": {}}, "gives only 2"):
        with pytest.raises(InputError, match=cause):
            open_hardware(settings(**tables))
        assert "open relays" in world.log
        assert not world.still_open()


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"samples": {"backend": "mcc-128"}}, "samples table: unknown back end 'mcc-128'; did you mean 'mcc128'"),
        ({"pressure": {"samples": {"backend": "pipe"}}}, "pressure converter: .*'rate_hz' is missing"),
        ({"lines": [LINES | {"outputs": {"bel": 1}}]}, "table 1: unknown output 'bel'; did you mean 'bell'"),
        ({"lines": [LINES | {"inputs": {"bell": 2}}]}, "unknown input 'bell'"),
        ({"lines": [LINES, LINES]}, "table 2: gong is wired in an earlier table too"),
    ],
)
def test_wrong_tables_are_refused_without_touching_a_device(world, tables, cause):
    with pytest.raises(InputError, match=cause):
        settings(**tables)
    assert not world.log


@pytest.mark.parametrize(
    ("path", "meant"),
    [("a.raw", "{}/a.raw"), ("/b.raw", "/b.raw"), ("-", "-"), ("~/c", "/home/me/c"), ("~$d.raw", "{}/~$d.raw")],
)
def test_a_path_counts_from_the_folder_of_its_file(tmp_path, monkeypatch, path, meant):
    monkeypatch.setenv("HOME", "/home/me")
    table = f'backend = "pipe"\nrate_hz = 8000\npath = "{path}"\n'
    (tmp_path / "unit.toml").write_text(f"[hardware.samples]\n{table}[hardware.pressure.samples]\n{table}")
    hardware = load_config(tmp_path / "unit.toml").hardware
    assert hardware.samples["path"] == hardware.pressure.samples["path"] == meant.format(tmp_path)


def test_an_error_names_the_line_of_its_table(tmp_path):
    (tmp_path / "unit.toml").write_text('[hardware.samples]\nbackend = "alsa"\n[[hardware.lines]]\nbackend = "gpio"\n')
    with pytest.raises(InputError, match=r"line 3: .*did you mean 'gpiod'"):
        load_config(tmp_path / "unit.toml")
