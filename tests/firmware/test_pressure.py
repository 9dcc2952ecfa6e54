import numpy as np
import pytest

from stm_atb.core.errors import InputError
from stm_atb.firmware.pressure import PressureGauge, PressureSettings
from stm_atb_hal.memory import MemorySamples

NOTHING = np.zeros((0, 4), np.float32)


def loop(first_ma, second_ma, count=100):
    """Frames with these currents through 200 ohm on channels 3 and 4 of a 5 V converter."""
    return np.tile(np.float32([0.9, -0.9, first_ma * 0.2 / 5, second_ma * 0.2 / 5]), (count, 1))


@pytest.fixture
def gauge():
    return PressureGauge(PressureSettings(), 4)


@pytest.mark.stma(2761)
@pytest.mark.parametrize(("dtype", "scale"), [(np.float32, 1), (np.int16, 2**15), (np.int32, 2**31)])
def test_4_to_20_ma_is_0_to_10_bar_in_every_format(gauge, dtype, scale):
    assert gauge.read((loop(12, 20) * scale).astype(dtype)) == pytest.approx((5, 10), abs=0.001)


def test_an_empty_pipe_is_zero_and_a_broken_wire_is_below_it(gauge):
    assert gauge.read(loop(3.9, 4)) == pytest.approx((0, 0), abs=1e-6)
    assert gauge.read(loop(3.9, 4))[0] == 0
    assert max(gauge.read(loop(3.5, 0))) < 0


@pytest.mark.parametrize("whole", range(0, 101, 10))
def test_a_wire_that_breaks_within_a_cycle_never_reads_as_braking(gauge, whole):
    for bar in gauge.read(np.concatenate([loop(12, 12, whole), loop(0, 0, 100 - whole)])):
        assert bar < 0 or bar == pytest.approx(5)


def test_a_reading_bridges_four_cycles_without_frames_and_no_more(gauge):
    assert max(gauge.read(NOTHING)) < 0
    held = gauge.read(loop(8, 8))
    assert [gauge.read(NOTHING) for _ in range(4)] == [held] * 4
    assert max(gauge.read(NOTHING)) < 0
    assert gauge.read(loop(8, 8)) == held


def test_a_converter_of_its_own_is_read_instead_of_the_coils():
    source = MemorySamples(1000, 2)
    gauge = PressureGauge(PressureSettings(channels=(2, 1)), 2, source)
    source.write(loop(8, 12)[:, 2:])
    assert gauge.read(loop(20, 20)) == pytest.approx((5, 2.5))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"channels": (3, 3)}, "two different numbers"),
        ({"channels": (0, 1)}, "from 1 up"),
        ({"channels": (4, 5)}, "uses channel 5, but its converter gives only 4"),
        ({"zero_v": 5.0}, "below full_scale_v"),
    ],
)
def test_impossible_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        PressureGauge(PressureSettings(**settings), 4)
