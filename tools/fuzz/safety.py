"""Fuzzes the safety layers and the reader of `telegram decode`: `python -m tools.fuzz.safety [--seconds S]`."""

from collections import Counter
from contextlib import suppress
from random import Random

from stm_atb.core.errors import InputError
from stm_atb.etcs.link import MULTICAST, Disconnected, Peer, Received, SafetyLevel, Sap, Telegram
from stm_atb.etcs.safety import layout
from stm_atb.etcs.safety.dissect import dissect
from tools.fuzz.rounds import damaged, run
from tools.fuzz.stack_pair import ETCS, FIVE, ODOMETER, STM, End, Pair

_CYCLES = 120
_OLDEST_MS = 1000
"""STTmax with the default settings."""
_GUARDED_SAPS = {ODOMETER.sap} | {sap for sap, level in FIVE.items() if level is not SafetyLevel.SL0}


class _BadWire:
    """Does to telegrams all that a bus can do. A `forger` also makes ones with a good CRC, as a faulty node would."""

    def __init__(self, rng: Random, rate: float, forger: bool) -> None:
        self.count = 0
        self._rng = rng
        self._rate = rate
        self._harms = ["damage", "lose", "repeat", "replay", "swap", "misaddress", "hold"] + ["forge"] * 7 * forger
        self._history: list[Telegram] = []
        self._held: list[Telegram] = []
        self._hold_cycles = 0

    def __call__(self, telegrams: list[Telegram]) -> list[Telegram]:
        for telegram in telegrams:
            self._history.append(telegram)
            self._held += self._harm(telegram) if self._rng.random() < self._rate else [telegram]
        self._hold_cycles -= 1
        if self._hold_cycles > 0:
            return []
        passed, self._held = self._held, []
        return passed

    def _harm(self, telegram: Telegram) -> list[Telegram]:
        rng = self._rng
        self.count += 1
        match rng.choice(self._harms):
            case "damage":
                return [telegram._replace(data=damaged(rng, telegram.data))]
            case "repeat":
                return [telegram, telegram]
            case "replay":
                return [rng.choice(self._history), telegram]
            case "swap":
                self._held.insert(0, telegram)
            case "misaddress":
                sender, receiver = rng.choice((STM, ETCS, 5)), rng.choice((STM, ETCS, MULTICAST))
                return [Telegram(sender, receiver, rng.choice(list(Sap)), telegram.data)]
            case "hold":
                self._hold_cycles = rng.choice((1, 1, 2, 25))
                return [telegram]
            case "forge":
                return [_forged(rng, telegram)]
        return []


def _forged(rng: Random, telegram: Telegram) -> Telegram:
    """Another command or body under a CRC that fits."""
    sender, receiver, sap, data, _ = telegram
    level = layout.split(telegram).level
    size = len(layout.checksum(sender, receiver, sap, level, 0, b""))
    plain = data[: len(data) - size]
    changed = bytearray(plain)
    for _ in range(rng.randint(1, 2)):
        changed[rng.choice((1, rng.randrange(len(changed))))] ^= rng.choice((1 << rng.randrange(6), rng.randrange(256)))
    # A CRC is linear, so the change in it follows from the change in the bytes alone.
    before, after = (
        int.from_bytes(layout.checksum(sender, receiver, sap, level, 0, bytes(d))) for d in (plain, changed)
    )
    crc = int.from_bytes(data[len(plain) :]) ^ before ^ after
    return telegram._replace(data=bytes(changed) + crc.to_bytes(size))


def _message(sender: int, sap: int, t: int) -> bytes:
    return bytes([sender, sap]) + t.to_bytes(4)


def _check_deliveries(end: End, t: int, newest: dict[Peer, int]) -> None:
    """Where there is a CRC, all that is delivered was sent so, by that peer, lately, and after what came before."""
    for indication in end.seen:
        if isinstance(indication, Received) and indication.peer.sap in _GUARDED_SAPS:
            peer, sent_ms = indication.peer, int.from_bytes(indication.message[2:])
            assert indication.message == _message(*peer, sent_ms)
            assert newest.get(peer, -1) < sent_ms <= t < sent_ms + _OLDEST_MS + 100
            newest[peer] = sent_ms


def fuzz_pair(rng: Random) -> Counter[str]:
    pair = Pair(etcs_start_ms=rng.choice((0, layout.WRAP - 4000, rng.randrange(layout.WRAP)))).open(FIVE)
    rate, forger = rng.choice((0.005, 0.03, 0.2)), rng.random() < 0.4
    wires = _BadWire(rng, rate, forger), _BadWire(rng, rate, forger)
    pair.stm.wire, pair.etcs.wire = wires
    newest: dict[Peer, int] = {}
    counts: Counter[str] = Counter()
    for _ in range(_CYCLES):
        sap, t = rng.choice(list(FIVE)), pair.t + 50
        pair.stm.stack.send(Peer(ETCS, sap), _message(STM, sap, t))
        pair.etcs.stack.send(Peer(STM, sap), _message(ETCS, sap, t))
        pair.etcs.stack.multicast(ODOMETER.sap, _message(*ODOMETER, t))
        pair.run()
        for indication in pair.stm.seen:
            if isinstance(indication, Disconnected) and not indication.final:
                pair.stm.stack.connect(indication.peer, FIVE[indication.peer.sap])
        for end in (pair.stm, pair.etcs):
            if not forger:
                _check_deliveries(end, t, newest)
            counts.update(f"fault {fault_id}" for fault_id in end.fault_ids())
            counts["messages delivered"] += len(end.messages())
            end.seen.clear()
    for telegram in rng.sample(pair.etcs.sent, 40):
        with suppress(InputError):
            dissect(telegram._replace(data=damaged(rng, telegram.data)), rng.choice((None, 0)))
    return counts + Counter({"telegrams harmed": sum(wire.count for wire in wires)})


if __name__ == "__main__":
    run(__doc__, fuzz_pair)
