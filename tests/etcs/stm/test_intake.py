"""What ETCS tells the unit, in the units of SUBSET-058 chapter 8."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stm_atb.core.train import TrainData
from tests.etcs.scripted_etcs import (
    ADDITIONAL,
    BIU,
    BRAKES,
    CONTROL,
    INPUTS,
    ODOMETER,
    ODOMETER_PARAMETERS,
    TIU,
    TRAIN,
    VERSION,
    ScriptedEtcs,
    mode,
    odometry,
    packet,
    raw_message,
)

pytestmark = pytest.mark.stma(2679)


def signed(count):
    return int.from_bytes((count % 2**32).to_bytes(4), signed=True)


def test_train_data_and_its_later_changes():
    etcs = ScriptedEtcs().start()
    assert etcs.status.train == TrainData(160, 210, 135, "freight-p", 2.5, 0.75)
    for code, position in enumerate(("passenger-p", "freight-p", "freight-g")):
        etcs.tell(CONTROL, TRAIN | {"V_MAXTRAIN": 19, "L_TRAIN": 740}, BRAKES | {"M_BRAKE_POSITION": code})
        assert etcs.status.train == TrainData(95, 740, 135, position, 2.5, 0.75)


@pytest.mark.stma(3291, 3292)
def test_performance_parameters_are_stored():
    etcs = ScriptedEtcs().start()
    assert (etcs.status.eb_max_delay_ms, etcs.status.odometry_max_delay_ms) == (120, 250)
    etcs.tell(BIU, packet(143, T_EB_MAXDELAY=255, T_SB_MAXDELAY=1))
    etcs.tell(ODOMETER, packet(9, T_ODOCYCLE=50, T_ODOMAXPROD=30))
    assert (etcs.status.eb_max_delay_ms, etcs.status.odometry_max_delay_ms) == (2550, 800)


@pytest.mark.stma(3294, 10805)
def test_mode_override_adhesion_and_brake_availability():
    etcs = ScriptedEtcs().start()
    status = etcs.status
    for code, name in {0: "FS", 3: "SH", 5: "SL", 6: "SB", 7: "TR", 11: "NL", 13: "SN", 15: "PS"}.items():
        etcs.tell(CONTROL, mode(code))
        assert status.mode == name
    for bit in (1, 0):
        etcs.tell(CONTROL, packet(7, Q_OVR_STATUS=bit), ADDITIONAL | {"M_ADHESION": bit})
        assert (status.override, status.slippery) == (bit == 1, bit == 0)
    for code in (0, 2, 1):
        etcs.tell(BIU, packet(136, M_BIEB_STATUS=code, M_BISB_STATUS=2))
        assert status.eb_available == (code == 2)


@pytest.mark.stma(3294)
@pytest.mark.parametrize(
    ("codes", "cab", "direction", "failed"),
    [
        ((1, 1), "A", "forward", False),
        ((2, 4), "B", "backward", False),
        ((2, 2), "B", "neutral", False),
        ((3, 7), "none", "neutral", False),
        ((0, 1), "none", "forward", True),
        ((1, 0), "A", "neutral", True),
        ((1, 7), "A", "neutral", True),
    ],
)
def test_cab_and_direction(codes, cab, direction, failed):
    etcs = ScriptedEtcs().start()
    etcs.tell(TIU, INPUTS | {"M_TICAB_STATUS": codes[0], "M_TIDIR_STATUS": codes[1]})
    assert (etcs.status.cab, etcs.status.direction) == (cab, direction)
    assert etcs.fault_ids() == ["train-input-failed"] * failed


@pytest.mark.stma(2766, 2190)
def test_odometry_is_put_in_si_units_on_the_units_clock():
    etcs = ScriptedEtcs().start()
    etcs.stack.offset_ms = 70_000
    measured_ms = etcs.now_ms - 30
    etcs.tell(ODOMETER, odometry(measured_ms + 70_000, (-2400, -2500, -2600), (-990, -1000, -1010)))
    assert etcs.status.odometry == pytest.approx((measured_ms, -90, -93.6, -86.4, -10, -10.1, -9.9))


@pytest.mark.stma(2190)
@settings(max_examples=30)
@given(
    st.sampled_from([2**31 - 500, -(2**31) + 500, 0]),
    st.lists(st.integers(-400, 400), min_size=1, max_size=20),
    st.integers(0, 1500),
)
def test_distances_and_time_stamps_wrap(start_cm, steps_cm, wrap_at_ms):
    etcs = ScriptedEtcs()
    etcs.stack.offset_ms = offset_ms = 2**32 - wrap_at_ms
    etcs.run(0.5)
    etcs.tell(ODOMETER, VERSION, odometry(etcs.now_ms + offset_ms, distances=(start_cm,) * 3))
    first, run_cm = etcs.status.odometry, 0
    for count, step_cm in enumerate(steps_cm, 1):
        run_cm += step_cm
        runs_cm = (run_cm + 60 * count, run_cm, run_cm - 60 * count)
        measured_ms = etcs.now_ms
        etcs.tell(ODOMETER, odometry(measured_ms + offset_ms, distances=tuple(signed(start_cm + d) for d in runs_cm)))
        now = etcs.status.odometry
        moved = (now.d_max_m - first.d_max_m, now.d_est_m - first.d_est_m, now.d_min_m - first.d_min_m)
        assert moved == pytest.approx([d / 100 for d in runs_cm], abs=1e-6)
        assert now.measured_ms == measured_ms


def test_odometry_that_is_repeated_older_or_from_the_future_is_not_used():
    etcs = ScriptedEtcs().start()
    stamp = etcs.now_ms
    etcs.tell(ODOMETER, odometry(stamp, (1000, 1000, 1000)))
    for other in (stamp, stamp - 1, stamp + 60_000, stamp + 61_000):
        etcs.tell(ODOMETER, odometry(other))
        assert etcs.status.odometry[:2] == pytest.approx((stamp, 36))
    assert etcs.fault_ids() == ["odometry-ahead"]
    etcs.tell(ODOMETER, odometry(etcs.now_ms + 200))
    assert etcs.status.odometry[:2] == (etcs.now_ms, 0)


@pytest.mark.parametrize("version", [[], [packet(1, N_VERMAJOR=5, N_VERMINOR=0)]], ids=["none", "another"])
def test_the_multicast_is_ignored_without_a_compatible_version(version):
    etcs = ScriptedEtcs()
    etcs.run(0.5)
    for _ in range(2):
        etcs.say_bytes(ODOMETER, raw_message(199))
        etcs.tell(ODOMETER, *version, ODOMETER_PARAMETERS, odometry(etcs.now_ms))
    assert (etcs.status.odometry, etcs.status.odometry_max_delay_ms, etcs.status.stm_state) == (None, None, "PO")
    assert etcs.fault_ids() == ["incompatible-version"] * len(version)
