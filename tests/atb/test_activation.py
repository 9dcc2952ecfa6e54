import pytest

from stm_atb.atb import listening_cab
from stm_atb.core.cab import Display
from stm_atb.core.train import Cab, Direction, EtcsStatus, StmState
from tests.atb.ride import Ride, braking, eg_intervention, outside, overridden, vv_intervention


@pytest.mark.stma(2675, 2824, 2184, 2287, 3294)
@pytest.mark.parametrize("stm_state", StmState)
@pytest.mark.parametrize("mode", ["SN", "FS", "SB", "SL", "NL"])
@pytest.mark.parametrize("eb_available", [True, False])
def test_the_state_follows_stm_state_mode_and_brake(stm_state, mode, eb_available):
    ride = Ride(stm_state="CS").etcs(stm_state=stm_state, mode=mode, eb_available=eb_available)
    active = eb_available and mode in ("SN", "FS", "SB")
    expected = {"HS": "preparing", "DA": "responsible"}.get(stm_state, "inactive") if active else "inactive"
    assert ride.atb_state == expected
    assert (ride.eg_state, ride.vv_state) == (
        ("constant", "monitoring") if expected == "responsible" else ("off", "off")
    )


@pytest.mark.stma(2675, 2181, 2873)
def test_activation_gives_its_causes_once_and_in_order():
    ride = Ride(code="code96", stm_state="HS").etcs(stm_state=StmState.DA)
    assert ride.causes == (
        ("atb_state", "responsible", "STM state DA, ETCS mode SN, emergency brake available", "STMA-2675"),
        ("eg_state", "constant", "the unit is responsible, and guards 140 km/h under code96", "STMA-2181"),
        ("vv_state", "monitoring", "the unit is responsible, and knows of no signal at danger", "STMA-2873"),
    )
    assert ride.step().causes == ()


def sts():
    return Ride(8).beacon("3m")


def waiting():
    return overridden().beacon("3m")


@pytest.mark.stma(7182, 2874, 2198, 3263, 3264, 3274, 14968, 3275, 10819, 2208)
@pytest.mark.parametrize("start", [Ride, braking, outside, eg_intervention, vv_intervention, sts, overridden, waiting])
@pytest.mark.parametrize(
    "change", [{"stm_state": StmState.CS}, {"mode": "SL"}, {"mode": "NL"}, {"eb_available": False}]
)
def test_inactive_does_nothing_from_any_state(start, change):
    ride = start().etcs(**change)
    assert (ride.atb_state, ride.eg_state, ride.vv_state) == ("inactive", "off", "off")
    assert (ride.emergency_brake, ride.rembel, ride.gong_relay, ride.bell_relay) == (False,) * 4
    assert (ride.display, ride.d_sts_m) == (Display(), None)
    assert ride.because("eg_state") == "STMA-7182: the unit is inactive"
    assert ride.because("vv_state") == "STMA-2874: the unit is inactive"


@pytest.mark.stma(2675, 2181, 2201)
def test_the_brake_comes_back_with_a_fresh_warning():
    ride = eg_intervention().etcs(eb_available=False)
    assert ride.because("atb_state") == "STMA-2675: STM state DA, ETCS mode SN, emergency brake not available"
    assert ride.wait(1).etcs(eb_available=True).rembel
    assert ride.seconds_until("emergency_brake", True) == 4.75


@pytest.mark.stma(3276, 3278, 7182, 2874)
def test_preparing_neither_brakes_nor_sounds():
    ride = Ride(150, "code96", stm_state="HS").code("noCode").beacon("3m").brake().wait(10).speed(20).brake(False)
    assert not any(v.emergency_brake or v.rembel or v.sounds or v.gong_relay or v.bell_relay for v in ride.verdicts)
    assert ride.red_lamp == "off"
    assert not vv_intervention().etcs(stm_state=StmState.HS).emergency_brake


@pytest.mark.stma(2184)
def test_losing_the_cab_does_not_release_the_brake():
    assert eg_intervention().etcs(cab=Cab.NONE).wait(1).emergency_brake


@pytest.mark.stma(2833, 2834, 3243, 3240, 3244, 3272, 3273, 2768)
@pytest.mark.parametrize("cab", Cab)
@pytest.mark.parametrize("direction", Direction)
def test_only_the_leading_cab_of_an_active_unit_listens(cab, direction):
    def listens(stm_state, mode="SN"):
        return listening_cab(EtcsStatus(stm_state, mode, cab, direction, eb_available=True))

    assert listens(StmState.HS) == listens(StmState.DA) == (cab if direction == "forward" else "none")
    assert listens(StmState.CS) == listens(StmState.DA, "SL") == "none"
