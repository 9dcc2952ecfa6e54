from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stm_atb.etcs.link import Peer, Telegram
from stm_atb.etcs.safety import layout
from stm_atb.etcs.safety.crc import SL2_CRC, SL4_CRC
from stm_atb.etcs.safety.layout import Kind
from tests.etcs.safety import by_hand
from tests.etcs.safety.by_hand import LEVELS, SL0, SL2, SL4

pytestmark = pytest.mark.stma(14417)

# SUBSET-057 5.3.1.7, 5.3.1.8, 10.2.1 and 6.2.1.6: route, level, kind, sequence number, body, and all bytes.
EXAMPLES = [
    ((8, 1, 3), SL4, Kind.AUTHENTICATION, 0x01234568, "F0CDAB89", "6883F0CDAB89202A5DE9BA6D"),
    ((1, 8, 3), SL4, Kind.AUTHENTICATION_ACK, 0x89ABCDF0, "68452301", "F08468452301A62A7197C585"),
    ((8, 1, 9), SL2, Kind.IDLE, 0x60344931, "", "3106816E5E07"),
    ((0x53, 127, 0x21), SL4, Kind.DATA, 0x89ABCDEF, "", "0300008DEFCDAB8997E4C3C16A30"),
    (
        (1, 127, 32),
        SL4,
        Kind.SYNC,
        0x1302C,
        "0300002C30010043E86401",
        "030000A12C3001000300002C30010043E864016F1B3EEC4BE5",
    ),
]
numbers = st.integers(0, 2**32 - 1)
addresses = st.integers(0, 126)


def test_crc_check_values():
    assert SL2_CRC.of(b"123456789").hex() == by_hand.crc(SL2, b"123456789").hex() == "a226caa2"
    assert SL4_CRC.of(b"123456789").hex() == by_hand.crc(SL4, b"123456789").hex() == "ad30e4112a92"


@given(st.binary(max_size=252))
def test_an_sl2_node_can_check_an_sl4_crc(data):
    assert SL2_CRC.of(data + SL4_CRC.of(data)) == bytes(4)


@pytest.mark.parametrize(("route", "level", "kind", "sequence", "body", "whole"), EXAMPLES)
def test_the_specifications_examples(route, level, kind, sequence, body, whole):
    telegram = Telegram(*route, bytes.fromhex(whole))
    assert layout.seal(route[0], Peer(*route[1:]), level, kind, sequence, bytes.fromhex(body)) == telegram
    content = layout.split(telegram)
    assert (content.kind, content.level, content.body.hex().upper()) == (kind, level, body)
    assert layout.crc_holds(telegram, level, sequence)


@given(st.sampled_from(LEVELS), numbers, st.binary(max_size=236), addresses, addresses, st.integers(0, 63))
def test_data_goes_there_and_back(level, sequence, body, sender, receiver, sap):
    telegram = layout.seal(sender, Peer(receiver, sap), level, Kind.DATA, sequence, body)
    assert telegram == by_hand.addressed(level, by_hand.DATA, sequence, body, sender, receiver, sap)
    assert layout.split(telegram) == (Kind.DATA, level, sequence & 0xFF, body)


@given(numbers, st.binary(max_size=230), addresses, st.integers(0, 63))
def test_a_multicast_goes_there_and_back(sequence, body, sender, sap):
    telegram = layout.seal(sender, Peer(127, sap), SL4, Kind.DATA, sequence, body)
    assert telegram == by_hand.multicast(0x8D, sequence, body, sap, sender)
    assert layout.split(telegram) == (Kind.DATA, SL4, sequence, body)


@given(st.binary(max_size=300), st.sampled_from([71, 127]))
def test_any_bytes_are_refused_or_fail_their_crc(data, receiver):
    telegram = Telegram(2, receiver, 33, data)
    with suppress(layout.LayoutError):
        content = layout.split(telegram)
        assert len(data) <= 244
        assert content.level is SL0 or not layout.crc_holds(telegram, content.level, content.sequence)


def test_the_largest_messages():
    assert [layout.largest_message(level) for level in (SL4, SL2, SL0)] == [232, 234, 238]
    assert layout.largest_message(SL4, multicast=True) == 226
