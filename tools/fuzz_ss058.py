"""Fuzzes the SUBSET-058 codec, the juridical records and the STM: `python -m tools.fuzz_ss058 [--seconds S]`."""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from random import Random

from stm_atb.bench.onboard import Onboard, OnboardSettings, TrainSettings
from stm_atb.core.cab import Display, Lamp, Sound
from stm_atb.core.errors import InputError
from stm_atb.core.track import TrackStatus
from stm_atb.core.train import StmState
from stm_atb.core.verdict import CYCLE_MS, AtbState, Verdict
from stm_atb.etcs.juridical import decode_record, encode_record
from stm_atb.etcs.link import Indication, Peer, Received, Sap, Telegram
from stm_atb.etcs.plain import PlainStack
from stm_atb.etcs.ss058 import PACKET_TYPES, Message, MessageError, Packet, decode, encode, message_size
from stm_atb.etcs.ss058.codec import LONGEST_MESSAGE
from stm_atb.etcs.ss058.describe import describe
from stm_atb.etcs.ss058.layout import Fields, Octets, Repeat, Variable
from stm_atb.etcs.ss058.values import STATES, Nid
from stm_atb.etcs.stm import Stm, StmSettings

_TO_STM = [number for number, kind in PACKET_TYPES.items() if not kind.from_stm]


def random_message(rng: Random, numbers: list[int] | None = None) -> Message:
    """A valid message of one to three packets."""
    while True:
        chosen = rng.sample(numbers or list(PACKET_TYPES), rng.randint(1, 3))
        packets = [{"NID_PACKET": number, **_group(rng, PACKET_TYPES[number].fields, {})} for number in chosen]
        if message_size(packets) <= LONGEST_MESSAGE:
            return {"nid_stm": rng.choice((1, 1, 255, rng.randrange(256))), "packets": packets}


def _group(rng: Random, fields: Fields, known: dict[str, int]) -> Packet:
    group: Packet = {}
    for field in fields:
        if isinstance(field, Variable):
            group[field.name] = known[field.name] = _value(rng, field)
        elif isinstance(field, Octets):
            size = rng.choice((0, field.most, rng.randint(0, field.most)))
            text = "".join(rng.choices("aZ é\0", k=size // 2))
            group[field.name] = text if field.text else rng.randbytes(size).hex()
        elif isinstance(field, Repeat):
            group[field.name] = [_group(rng, field.fields, known) for _ in range(rng.randint(0, min(4, field.most)))]
        elif known[field.name] in field.values:
            group |= _group(rng, field.fields, known)
    return group


def _value(rng: Random, variable: Variable) -> int:
    span = variable.span
    while True:
        value = rng.choice((span[0], span[-1], rng.randrange(8), rng.choice(span)))
        if value in span and (variable.valid is None or value in variable.valid):
            return value


def _damaged(rng: Random, data: bytes) -> bytes:
    changed = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        changed[rng.randrange(len(changed))] ^= 1 << rng.randrange(8)
    if rng.random() < 0.2:
        changed = changed[: rng.randrange(2, len(changed) + 1)] + rng.randbytes(rng.randrange(3))
        changed[1] = len(changed)
    return bytes(changed)


def fuzz_codec(rng: Random) -> None:
    message = random_message(rng)
    data = encode(message)
    assert decode(data) == message
    for _ in range(20):
        try:
            message = decode(_damaged(rng, data))
        except MessageError:
            continue
        assert all(describe(message))
        assert not message["packets"] or decode(encode(message)) == message


def fuzz_record(rng: Random) -> None:
    size = rng.choice((3, 22, 25, rng.randrange(150)))
    with suppress(InputError):
        record = decode_record(bytes([1, rng.randint(1, 3), *rng.choices(b"\0\0\0\1\1\2 \na\xff", k=size)]))
        assert decode_record(encode_record(record)) == record


class _MeddlingStack(PlainStack):
    """Hands the STM messages that its on-board never sent, and checks all that the STM sends."""

    def __init__(self, address: int, rng: Random) -> None:
        super().__init__(address)
        self._rng = rng
        self._peers: list[Peer] = []
        self.rate = 0.0

    def receive(self, now_ms: int, telegrams: Sequence[Telegram]) -> list[Indication]:
        rng, indications = self._rng, super().receive(now_ms, telegrams)
        self._peers += [indication.peer for indication in indications if indication.peer not in self._peers]
        while self._peers and rng.random() < self.rate:
            data = encode(random_message(rng, _TO_STM))
            peer = rng.choice((self._peers[0], rng.choice(self._peers)))
            indications.append(Received(peer, _damaged(rng, data) if rng.random() < 0.05 else data))
        return indications

    def send(self, peer: Peer, message: bytes) -> None:
        packets = decode(message)["packets"]
        (state,) = (STATES[packet["NID_STMSTATE"]] for packet in packets if packet["NID_PACKET"] == Nid.STATE_REPORT)
        assert len(message) <= 232 and peer.sap != Sap.ODOMETER
        assert all(state in PACKET_TYPES[packet["NID_PACKET"]].states for packet in packets)
        super().send(peer, message)


def fuzz_stm(rng: Random) -> StmState:
    """A run of the STM with the bench's on-board, with stray messages from some moment on. Gives its last state."""
    settings = StmSettings(brake_percentage=rng.choice((None, 100)))
    stack, onboard = _MeddlingStack(settings.address, rng), Onboard(OnboardSettings(), TrainSettings(), PlainStack)
    stm, track, meddle_from_ms = Stm(settings, stack), TrackStatus(), rng.randrange(3000)
    onboard.inputs.wanted, onboard.inputs.mode = StmState.DA, "SN"
    telegrams: list[Telegram] = []
    verdict, failed = Verdict(), False
    for now_ms in range(0, 6000, CYCLE_MS):
        stack.rate = 0.3 * (now_ms >= meddle_from_ms)
        stm.receive(now_ms, onboard.step(now_ms, telegrams))
        if rng.random() < 0.1:
            verdict = _random_verdict(rng)
        telegrams = stm.send(now_ms, verdict, track, rng.choice((None, True, False)), ())
        assert not failed or stm.status.stm_state is StmState.FA
        failed = stm.status.stm_state is StmState.FA
    return stm.status.stm_state


def _random_verdict(rng: Random) -> Verdict:
    return Verdict(
        atb_state=rng.choice(list(AtbState)),
        emergency_brake=rng.random() < 0.5,
        rembel=rng.random() < 0.5,
        display=Display(red_lamp=rng.choice(list(Lamp))),
        stm_max_speed_kmh=rng.randrange(161),
        sounds=tuple(rng.sample(list(Sound), rng.randint(0, 3))),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="CPU time to spend")
    parser.add_argument("--seed", type=int, default=0, help="the first round's seed")
    arguments = parser.parse_args()
    seed, ends, deadline = arguments.seed, Counter[str](), time.process_time() + arguments.seconds
    try:
        while time.process_time() < deadline:
            rng = Random(seed)
            for _ in range(20):
                fuzz_codec(rng)
                fuzz_record(rng)
            ends[fuzz_stm(rng).value] += 1
            seed += 1
    except Exception:
        print(f"a finding; repeat it with --seed {seed}", file=sys.stderr)
        raise
    rounds = ends.total()
    print(f"no finding in {400 * rounds} damaged messages, {20 * rounds} records and {rounds} runs: {dict(ends)}")


if __name__ == "__main__":
    main()
