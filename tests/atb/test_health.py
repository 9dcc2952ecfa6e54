import pytest

from stm_atb.core.train import StmState
from tests.atb.ride import Ride, eg_intervention


def seconds_until_fault(ride):
    start_ms = ride.now_ms
    while not ride.faults and ride.now_ms < start_ms + 5000:
        ride.step()
    return (ride.now_ms - start_ms) / 1000 if ride.faults else None


@pytest.mark.stma(3291, 2679)
@pytest.mark.parametrize(("settings", "limit_ms"), [({}, 200), ({"eb_delay_limit_ms": 500}, 500)])
def test_a_slow_brake_command_is_fatal(settings, limit_ms):
    ride = Ride(stm_state="CO", **settings).etcs(eb_max_delay_ms=limit_ms - 1)
    assert ride.reported() == []
    why = f"T_EB_MAXDELAY is {limit_ms} ms, and must be under {limit_ms} ms"
    assert ride.etcs(eb_max_delay_ms=limit_ms).faults == (("eb-delay", why, "STMA-3291", True),)
    assert ride.wait(1).reported() == ["eb-delay"]


@pytest.mark.stma(3292, 2679)
def test_slow_odometry_is_fatal():
    ride = Ride(stm_state="CO").etcs(odometry_max_delay_ms=799)
    assert ride.reported() == []
    why = "T_ODOCYCLE + T_ODOMAXPROD is 800 ms, and must be under 800 ms"
    assert ride.etcs(odometry_max_delay_ms=800).faults == (("odometry-delay", why, "STMA-3292", True),)


@pytest.mark.stma(2679, 3292)
@pytest.mark.parametrize(("stm_state", "seconds"), [("DA", 1.55), ("HS", 1.55), ("CS", None)])
def test_odometry_that_stops_is_fatal_while_active(stm_state, seconds):
    ride = Ride(stm_state=stm_state).wait(3)
    ride.odometry_ms = None
    assert seconds_until_fault(ride) == seconds
    assert not seconds or ride.faults == (("odometry-stale", "no new odometry for 1.55 s", "STMA-2679", True),)


@pytest.mark.stma(2679)
def test_odometry_that_never_came_counts_from_each_activation():
    ride = Ride(odometry_ms=None).wait(1).etcs(stm_state=StmState.CS).wait(5).etcs(stm_state=StmState.DA)
    assert seconds_until_fault(ride) == 1.55


@pytest.mark.stma(2679)
@pytest.mark.parametrize(("ahead_ms", "seconds"), [(1500, []), (1501, ["1.50"]), (9000, ["9.00"])])
def test_odometry_from_the_future_is_no_better(ahead_ms, seconds):
    ride = Ride()
    ride.odometry_ms = None
    ride.etcs(odometry=ride.status.odometry._replace(measured_ms=ride.now_ms + 50 + ahead_ms))
    assert ride.faults == tuple(
        ("odometry-stale", f"odometry is dated {s} s ahead", "STMA-2679", True) for s in seconds
    )


@pytest.mark.stma(2207, 2297)
def test_an_unknown_speed_is_not_standstill():
    assert Ride(odometry_ms=None).beacon("3m").push("release").emergency_brake
    ride = eg_intervention()
    ride.odometry_ms = None
    assert ride.etcs(odometry=None).push("release").emergency_brake


@pytest.mark.stma(2679, 2809)
def test_without_train_data_the_unit_guards_30_and_refuses_responsibility():
    ride = Ride(code="code96", stm_state="HS", train=None).wait(1)
    assert (ride.guarded_speed_kmh, ride.reported()) == (30, [])
    (fault,) = ride.etcs(stm_state=StmState.DA).faults
    assert (fault.id, fault.rule, fault.fatal) == ("no-train-data", "STMA-2679", True)
