from dataclasses import FrozenInstanceError, fields

import pytest

from stm_atb.atb import SupervisionSettings
from stm_atb.atb.brake_table import BrakeTable
from stm_atb.core.errors import InputError
from stm_atb.files.toml import load_toml
from tests.atb.ride import Ride

NUMBERS = [spec for spec in fields(SupervisionSettings) if spec.type in (int, float)]


@pytest.mark.parametrize("spec", NUMBERS, ids=lambda spec: spec.name)
def test_every_number_is_held_to_its_range(spec):
    low, high = spec.metadata["low"], spec.metadata["high"]
    for good in (low, high):
        assert Ride(**{spec.name: good}).beacon("120m").wait(0.1).vv_state == "bcm"
    for bad in (low - 1, high + 1):
        with pytest.raises(InputError, match=f"{spec.name} must be between"):
            SupervisionSettings(**{spec.name: bad})


@pytest.mark.stma(2250, 2252, 2255, 10773, 10846)
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("code96_kmh", (140, 160)),
        ("code147_kmh", (10, 80, 100, 160)),
        ("no_code_kmh", (30, 40)),
        ("low_braking_percentage", (0, 100)),
        ("max_entry_speed_kmh", (140, 160)),
    ],
)
def test_the_ranges_of_the_srs_are_allowed(name, values):
    assert [getattr(SupervisionSettings(**{name: value}), name) for value in values] == list(values)


def test_settings_cannot_change_under_a_running_unit():
    with pytest.raises(FrozenInstanceError):
        SupervisionSettings().code96_kmh = 160


@pytest.mark.stma(2809)
def test_settings_and_a_brake_table_come_from_toml(tmp_path):
    path = tmp_path / "supervision.toml"
    path.write_text("t_los_s = 15\n[brake_table]\ngeneral = [[30, 0], [60, 0], [110, 150], [200, 250]]\n")
    settings = load_toml(path, SupervisionSettings)
    assert settings.t_los_s == 15
    assert Ride(code="code96", brake_table=settings.brake_table).guarded_speed_kmh == 110


def test_a_bad_brake_table_names_its_line(tmp_path):
    path = tmp_path / "supervision.toml"
    path.write_text("[brake_table]\n\nfreight_g = [[60, 50], [50, 60]]\n")
    with pytest.raises(InputError, match=r"line 3: .*freight_g has \[50, 60\] out of order"):
        load_toml(path, SupervisionSettings)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ((), "between 1 and 100 rows, not 0"),
        (tuple((kmh, 50) for kmh in range(30, 131)), "not 101"),
        (((29, 30),), "speeds run from 30"),
        (((201, 30),), "speeds run from 30"),
        (((50, 251),), "percentages to 250"),
        (((50, -1),), "out of order"),
        (((50, 30), (50, 40)), "out of order"),
        (((50, 40), (60, 39)), "out of order"),
    ],
)
def test_bad_brake_tables_are_refused(column, words):
    with pytest.raises(InputError, match=words):
        BrakeTable(general=column)


@pytest.mark.parametrize("rows", [1, 100])
def test_the_shortest_and_the_longest_brake_table(rows):
    table = BrakeTable(general=tuple((30 + row, 50) for row in range(rows)))
    assert Ride(code="code96", brake_table=table).guarded_speed_kmh == 29 + rows
