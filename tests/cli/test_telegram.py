import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.etcs.safety import by_hand
from tests.etcs.safety.by_hand import LEVELS, PREFIX, SL0, SL2, SL4, addressed, connect_body, flipped, le, multicast

STATE_REPORT = bytes.fromhex("01060f00cb80")
IN_DA = {"nid_stm": 1, "packets": [{"NID_PACKET": 15, "NID_STMSTATE": 7}]}
NUMBER = 0x12345678
TERMS = {"idle_timeout_ms": 3000, "dual_bus": True, "dynamic_transfer_ms": 170, "static_transfer_ms": -5}


@pytest.fixture
def decode(cli):
    def run(telegram, *more, sequence=NUMBER):
        route = ("--from", telegram.sender, "--to", telegram.receiver, "--sap", telegram.sap)
        numbered = () if sequence is None else ("--sequence", sequence)
        return cli("telegram", "decode", *route, *numbered, *more, telegram.data.hex())

    return run


@pytest.fixture
def fields(decode):
    def run(telegram, **options):
        code, out, err = decode(telegram, "--json", **options)
        assert (code, err) == (0, "")
        return json.loads(out)

    return run


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("command", "body", "kind", "expected"),
    [
        (0x00, connect_body(NUMBER, dual=1, static_ms=-5), "connect-request", TERMS),
        (0x02, connect_body(NUMBER, dual=1, static_ms=-5), "connect-confirm", TERMS),
        (0x05, b"\0\5" + b"bye".ljust(40), "disconnect", {"final": True, "reason": 5, "text": "bye"}),
        (0x06, b"", "idle", {}),
        (0x09, STATE_REPORT + le(77), "data", {"time_stamp_ms": 77, "message": IN_DA}),
        (0x22, le(77), "ready-to-run", {"time_stamp_ms": 77}),
        (0x23, le(77), "run", {"time_stamp_ms": 77}),
        (0x10, b"\xab", "future-link", {"body": "ab"}),
    ],
)
def test_each_kind_at_each_level(fields, level, command, body, kind, expected):
    head = {"kind": kind, "level": level.name, "crc_ok": None if level is SL0 else True, "sequence": NUMBER}
    assert fields(addressed(level, command, NUMBER, body)).items() >= (head | expected | {"problems": []}).items()


@pytest.mark.parametrize(
    ("telegram", "expected"),
    [
        (addressed(SL2, 0x03, NUMBER, le(9)), {"kind": "authentication", "authentication": 9}),
        (addressed(SL4, 0x04, NUMBER, le(9)), {"kind": "authentication-ack", "authentication": 9}),
        (by_hand.sync(5, 900), {"kind": "sync", "sequence": 5, "sync_number": 5, "previous_sent_ms": 900}),
        (multicast(0xA4, 5, PREFIX + le(170) + le(-1), 39), {"kind": "startup", "static_transfer_ms": -1}),
        (multicast(0x8D, 5, STATE_REPORT + le(77), 39), {"kind": "data", "message": IN_DA}),
        (addressed(SL4, 0x00, 0xFEDCBA98, connect_body(0xFEDCBA98)), {"sequence": 0xFEDCBA98}),
    ],
)
def test_kinds_that_always_have_a_crc_or_their_own_number(fields, telegram, expected):
    assert fields(telegram).items() >= (expected | {"crc_ok": True, "problems": []}).items()


def test_a_damaged_telegram_is_a_finding_and_no_error(fields):
    good = addressed(SL4, by_hand.DATA, NUMBER, STATE_REPORT + le(77))
    assert fields(good, sequence=hex(NUMBER + 256)).items() >= {"crc_ok": False, "message": IN_DA}.items()
    seen = fields(flipped(good, 24))
    assert (seen["crc_ok"], seen["message"]) == (False, None)
    assert "L_MESSAGE is 7" in seen["problems"][1]
    assert fields(good, sequence=NUMBER + 1)["problems"] == ["its sequence number ends in 78, not in 79"]
    assert fields(addressed(SL2, 0x07, NUMBER))["problems"] == ["its command is reserved"]
    assert fields(multicast(0x8D, 5, b"", 39)).items() >= {"kind": "data", "crc_ok": True, "message": None}.items()


def test_for_people(decode):
    code, out, _ = decode(flipped(addressed(SL4, by_hand.DATA, NUMBER, STATE_REPORT + le(77)), 100))
    assert code == 0
    assert out.startswith("data at SL4, CRC WRONG\n  sequence 0x12345678\n  time_stamp_ms 77\n")
    assert "NID_STMSTATE 7 (DA)\nproblem: the CRC does not fit" in out


def test_a_vendors_text_cannot_steer_the_terminal(decode):
    out = decode(addressed(SL0, by_hand.DISCONNECT, 1, b"\1\x40\x1b[2J\x9b\n"), sequence=None).out
    assert out.endswith('  text "\\u001b[2J\\u009b\\n"\n')


def test_hex_as_a_bus_monitor_shows_it(cli):
    route = ("--from", "0x08", "--to", "001", "--sap", 9, "--sequence", 0x60344931)
    assert cli("telegram", "decode", *route, "31 06 81:6E 0x5e 07").out.startswith("idle at SL2, CRC good")


@pytest.mark.parametrize(
    ("change", "data", "words"),
    [
        ({}, "zz", "not hex"),
        ({}, "", "a length of 0"),
        ({}, "00" * 245, "a length of 245 is outside 2 to 244"),
        ({}, "3186AB", "no room for the CRC"),
        ({}, "3146816E5E07", "command 46 names no safety level"),
        ({"--to": "127"}, "3106816E5E07", "outside 8 to 244"),
        ({"--from": "127"}, "31C6", "--from must be a number from 0 to 126"),
        ({"--sap": "64"}, "31C6", "--sap must be"),
        ({"--sequence": "0x100000000"}, "31C6", "--sequence must be"),
        ({"--sequence": "AB"}, "31C6", "decimal or after 0x"),
        ({"--sequence": None}, "3106816E5E07", "give --sequence"),
    ],
)
def test_bad_input(cli, change, data, words):
    flags = {"--from": "8", "--to": "1", "--sap": "9", "--sequence": "1"} | change
    code, out, err = cli("telegram", "decode", *(f"{flag}={value}" for flag, value in flags.items() if value), data)
    assert (code, out) == (2, "")
    assert words in err


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(st.sampled_from(LEVELS), st.integers(0, 63), st.binary(max_size=45))
def test_any_command_with_any_body_is_shown(decode, level, command, body):
    code, out, _ = decode(addressed(level, command, NUMBER, body))
    assert code == 0
    assert f" at {level.name}, " in out
