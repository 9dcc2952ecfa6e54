"""The layout of the juridical records, which stored journeys depend on."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stm_atb.core.cab import Button
from stm_atb.core.errors import InputError
from stm_atb.core.events import Fault
from stm_atb.core.track import EgCode, Irregularity, VvSignal
from stm_atb.core.train import Cab, Direction, StmState
from stm_atb.core.verdict import AtbState, EgState, VvState
from stm_atb.etcs.juridical import Deviation, Status, decode_record, encode_record

pytestmark = pytest.mark.stma(3190, 2303, 2645)

LINES = Path(__file__).with_name("juridical-format-1.hex").read_text().splitlines()[1:]
STORED = [bytes.fromhex(line.partition("#")[0]) for line in LINES]
BUSY = Status(
    *(True, True, 140, "B", "backward", "DA", "responsible", "intervention", "sts", -1.25, ("release", "bd")),
    *("3m", ("120m", "30m"), "code220", ("carrier-frequency", "code-in-parallel"), "SN", "NTC", 7, ("a-b", "c")),
)
IDLE = Status(
    *(False, False, 40, "none", "other", "PO", "inactive", "off", "off", None, ()),
    *("noSignal", (), "noCode", (), "SB", "unknown", 0, ()),
)
RECORDS = [BUSY, IDLE, Deviation("duty-cycle", True, "code96"), Fault("eb-lost", "één\n2", "STMA-2206", True)]
# The byte of each field in a status record, and its values from 0 up.
NUMBERED = {
    "cab": (5, "none A B"),
    "direction": (6, "other forward neutral backward"),
    "stm_state": (7, "PO CO DE CS HS DA FA"),
    "atb_state": (8, "inactive preparing responsible"),
    "eg_state": (9, "off constant braking intervention no-atb-area"),
    "vv_state": (10, "off monitoring bcm intervention sts overridden wait-for-monitoring"),
    "vv_signal": (16, "noSignal release-loop release-beacon 120m 30m 3m"),
    "eg_code": (18, "noCode code75 code96 code120 code147 code180 code220"),
    "etcs_mode": (21, "FS OS SR SH UN SL SB TR PT SF IS NL LS SN RV PS"),
    "etcs_level": (22, "0 NTC 1 2 3 unknown"),
}
IRREGULARITIES = """carrier-frequency code-rate duty-cycle high-level low-level rail-imbalance clipping dead-left-coil
    dead-right-coil code-in-parallel"""


@pytest.mark.parametrize(("data", "record"), list(zip(STORED, RECORDS, strict=True)), ids=range(4))
def test_format_1_is_read_and_written_byte_for_byte(data, record):
    assert decode_record(data) == record
    assert encode_record(record) == data


@pytest.mark.parametrize("field", NUMBERED)
def test_the_numbers_of_format_1_keep_their_meaning(field):
    place, names = NUMBERED[field]
    for number, name in enumerate(names.split()):
        data = STORED[1][:place] + bytes([number]) + STORED[1][place + 1 :]
        assert decode_record(data) == IDLE._replace(**{field: name})


def test_the_irregularities_of_format_1_keep_their_numbers():
    for number, name in enumerate(IRREGULARITIES.split()):
        assert decode_record(bytes([1, 2, number, 0, 0])) == (name, False, "noCode")


def test_every_value_of_the_unit_can_be_recorded():
    kinds = {"cab": Cab, "direction": Direction, "stm_state": StmState, "atb_state": AtbState, "eg_state": EgState}
    kinds |= {"vv_state": VvState, "vv_signal": VvSignal, "eg_code": EgCode}
    records = [IDLE._replace(**{field: value}) for field, kind in kinds.items() for value in kind]
    records.append(IDLE._replace(buttons=(*Button,), vv_signals_seen=(*VvSignal,), irregularities=(*Irregularity,)))
    assert [decode_record(encode_record(record)) for record in records] == records


def test_what_is_too_large_is_cut_and_stays_readable():
    ids = tuple(f"fault-{number:03}" for number in range(30))
    status = decode_record(encode_record(IDLE._replace(faults=ids, reports_lost=1000, d_sts_m=-1e9)))
    assert (status.faults, status.reports_lost, status.d_sts_m) == (ids[:12], 255, -21474836.47)
    assert decode_record(encode_record(Fault("id", "é" * 100, "rul"))) == Fault("id", "é" * 56, "rul")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("01", "too short"),
        ("0202000000", "version 2, and this release knows only 1"),
        ("0104000000", "kind 4"),
        ("01020000", "cannot have 4 bytes"),
        ("010200000000", "cannot have 6 bytes"),
        ("010300" + "61" * 121, "cannot have 124 bytes"),
        ("0102000007", "the value 7 where noCode, code75"),
        ("010300ff", "not UTF-8"),
    ],
    ids=lambda text: text[:16],
)
def test_bad_records_are_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        decode_record(bytes.fromhex(text))


@given(st.sampled_from(STORED), st.integers(0, 40), st.binary(max_size=2), st.integers(0, 2))
def test_a_damaged_record_is_refused_or_read_consistently(data, place, noise, cut):
    try:
        record = decode_record(data[:place] + noise + data[place + cut :])
    except InputError:
        return
    assert decode_record(encode_record(record)) == record
