"""When juridical records go out, and what they hold."""

from itertools import pairwise

import pytest

from stm_atb.core.events import Fault
from stm_atb.core.track import EgCode, Irregularity, Sighting, TrackStatus, VvSignal
from stm_atb.core.verdict import EgState, VvState
from stm_atb.etcs.juridical import Deviation, Status, decode_record
from tests.etcs.scripted_etcs import BRAKING, CONTROL, DMI_1, INPUTS, JRU, TIU, ScriptedEtcs, find, mode, packet


def records(heard, kind):
    stamped = [(one["T_JD"], decode_record(bytes.fromhex(one["M_DATA"]))) for one in find(161, heard[JRU])]
    return [(stamp, record) for stamp, record in stamped if isinstance(record, kind)]


def storm(count):
    return [Fault(f"fault-{number}", "long " * 40) for number in range(count)]


@pytest.mark.stma(3190)
@pytest.mark.parametrize("state", ["PO", "CS", "DA"])
def test_the_status_goes_out_once_a_second_in_reference_time(state):
    etcs = ScriptedEtcs().start(state)
    etcs.stack.offset_ms = -5000
    stamps = [stamp for stamp, _ in records(etcs.run(10), Status)]
    assert [(later - earlier) % 2**32 for earlier, later in pairwise(stamps)] == [1000] * 9
    assert stamps[-1] == etcs.times_of(161)[-1] - 5000


@pytest.mark.stma(3190)
def test_the_status_has_every_field_and_what_was_over_before_it_went_out():
    etcs = ScriptedEtcs().start()
    while not etcs.step()[JRU]:
        pass
    etcs.say(CONTROL, mode(13))
    etcs.say(TIU, INPUTS | {"M_TICAB_STATUS": 2, "M_TIDIR_STATUS": 4})
    etcs.say(DMI_1, packet(34, items=[{"NID_BUTTON": 2, "Q_BUTTON": event, "T_BUTTONEVENT": 0} for event in (0, 1)]))
    etcs.track = TrackStatus(sightings=(Sighting(VvSignal.M30, 0),), irregularities=frozenset({Irregularity.DUTY}))
    verdict = BRAKING._replace(driver_brakes=True, guarded_speed_kmh=60, d_sts_m=-1.25, eg_code=EgCode.CODE220)
    verdict = verdict._replace(eg_state=EgState.BRAKING, vv_state=VvState.STS, vv_signal=VvSignal.M3)
    etcs.step(verdict, [Fault("samples-lost", "none came")])
    etcs.track = TrackStatus()
    (_, first), (_, second) = records(etcs.run(2), Status)
    assert first == Status(
        *(True, True, 60, "B", "backward", "DA", "responsible", "braking", "sts", -1.25, ("attention",)),
        *("3m", ("30m",), "code220", ("duty-cycle",), "SN", "NTC", 0, ("samples-lost",)),
    )
    assert second == first._replace(buttons=(), vv_signals_seen=(), irregularities=(), faults=())


@pytest.mark.stma(3190)
def test_an_unknown_direction_is_recorded_as_other():
    etcs = ScriptedEtcs().start()
    etcs.tell(TIU, INPUTS | {"M_TIDIR_STATUS": 7})
    assert records(etcs.run(1), Status)[0][1].direction == "other"


@pytest.mark.stma(2645)
def test_the_start_and_the_end_of_a_deviation_are_reported():
    etcs = ScriptedEtcs().start()
    began_ms = etcs.now_ms + 50
    etcs.track = TrackStatus(EgCode.CODE96, irregularities=frozenset({Irregularity.CARRIER}))
    heard = etcs.run(3)
    assert records(heard, Deviation) == [(began_ms, ("carrier-frequency", True, "code96"))]
    assert {status.irregularities for _, status in records(heard, Status)} == {("carrier-frequency",)}
    etcs.track = TrackStatus()
    assert records(etcs.run(3), Deviation) == [(began_ms + 3000, ("carrier-frequency", False, "noCode"))]


@pytest.mark.stma(2303)
def test_a_report_waits_for_the_connection_and_keeps_the_time_of_its_event():
    etcs, fault = ScriptedEtcs().start(), Fault("override-at-release-beacon", "a release beacon", "STMA-2303")
    etcs.drop(JRU)
    assert not etcs.step(faults=[fault])[JRU]
    at_ms = etcs.now_ms
    assert (at_ms, fault) in records(etcs.run(2), Fault)


def test_a_storm_of_faults_is_bounded_and_its_losses_are_counted():
    etcs = ScriptedEtcs().start()
    heard = etcs.step(faults=storm(100))
    heard[JRU] += etcs.run(40)[JRU]
    assert [fault.id for _, fault in records(heard, Fault)] == [f"fault-{number}" for number in range(36, 100)]
    assert sum(status.reports_lost for _, status in records(heard, Status)) == 36


def test_no_storm_takes_more_than_a_third_of_the_20_kbit_per_second_of_subset_059():
    etcs = ScriptedEtcs().start()
    before = etcs.bytes_sent
    for _ in range(100):
        etcs.step(faults=[Fault(f"f{number}", "short") for number in range(20)])
    assert 8 * (etcs.bytes_sent - before) / 5 < 20_000 / 3


def test_the_cause_of_a_failure_is_recorded_and_a_backlog_does_not_hold_up_its_report():
    etcs, fatal = ScriptedEtcs().start(), Fault("broken", "it is broken", fatal=True)
    heard = etcs.step(faults=[fatal, *storm(100)])
    assert records(heard, Fault)[-1] == (etcs.now_ms, fatal)
    assert len(heard[JRU]) < 10
