import json
from pathlib import Path

import pytest

from stm_atb.etcs.ss058 import encode

FORMAT_1 = Path(__file__).parents[1] / "etcs" / "juridical-format-1.hex"


def message(*records, nid_stm=1):
    packets = [{"NID_PACKET": 161, "T_JD": 61_250, "M_DATA": record} for record in records]
    return encode({"nid_stm": nid_stm, "packets": [{"NID_PACKET": 15, "NID_STMSTATE": 7}, *packets]}).hex()


def test_stored_records_as_json(cli):
    busy, idle, deviation, fault = map(
        json.loads, cli("juridical", "decode", "--json", "--file", FORMAT_1).out.splitlines()
    )
    assert busy | {"record": "status", "guarded_speed_kmh": 140, "d_sts_m": -1.25, "buttons": ["release", "bd"]} == busy
    assert idle["d_sts_m"] is None
    assert deviation == {
        "version": 1,
        "record": "deviation",
        "irregularity": "duty-cycle",
        "active": True,
        "eg_code": "code96",
    }
    assert fault == {
        "version": 1,
        "record": "fault",
        "id": "eb-lost",
        "why": "één\n2",
        "rule": "STMA-2206",
        "fatal": True,
    }


def test_stored_records_for_people(cli):
    lines = {" ".join(line.split()) for line in cli("juridical", "decode", "--file", FORMAT_1).out.splitlines()}
    assert {"status, version 1", "emergency_brake yes", "buttons release, bd", "d_sts_m infinite", "faults -"} <= lines
    assert "why één\\n2" in lines


def test_records_in_messages_have_their_time_and_other_messages_are_passed_over(cli):
    done = cli("juridical", "decode", message(), message("0102000100", "0102000000"), message("ff", nid_stm=9))
    assert [line for line in done.out.splitlines() if line[0] != " "] == ["deviation at 61.250 s, version 1"] * 2


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("xyz", "not hex"),
        ("01", "too short"),
        ("0202000000", "version 2"),
        (message("0109"), "kind 9"),
        (message("0102000100")[:-2], "L_MESSAGE"),
        (message(), "none of these messages"),
    ],
    ids=lambda text: text[:14],
)
def test_bad_input_is_refused(cli, text, complaint):
    done = cli("juridical", "decode", text)
    assert (done.code, done.out) == (2, "")
    assert complaint in done.err
