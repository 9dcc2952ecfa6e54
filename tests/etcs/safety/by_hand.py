"""Telegrams made from the specifications' tables with none of the product's code, and a peer that sends them."""

from stm_atb.etcs.link import Peer, Received, SafetyLevel, Telegram
from stm_atb.etcs.safety import SafeStack, SafetySettings

SL0, SL2, SL4 = LEVELS = tuple(SafetyLevel)
EXPONENTS = {
    SL2: (32, 30, 27, 25, 22, 20, 13, 12, 11, 10, 8, 7, 6, 5, 4, 0),
    SL4: (48, 47, 46, 44, 41, 39, 35, 34, 32, 31, 29, 28, 25, 24, 23, 22, 21, 20, 19, 17, 14, 11, 9, 7, 5, 3, 2, 0),
}
LEVEL_BITS = {SL4: 0x80, SL2: 0x00, SL0: 0xC0}
REQUEST, CONFIRM, AUTHENTICATION, ACK, DISCONNECT, IDLE, DATA, READY, RUN = 0, 2, 3, 4, 5, 6, 9, 0x22, 0x23
MULTICAST_DATA, SYNC, STARTUP = 0x8D, 0xA1, 0xA4
PREFIX = b"\3\0\0"
OURS, THEIRS, SAP = 71, 2, 33
PEER = Peer(THEIRS, SAP)


def le(number, size=4):
    return (number % 256**size).to_bytes(size, "little")


def crc(level, data):
    """Long division, a bit at a time."""
    if level is SL0:
        return b""
    degree, divisor = EXPONENTS[level][0], sum(1 << exponent for exponent in EXPONENTS[level])
    rest = int.from_bytes(data) << degree
    while rest.bit_length() > degree:
        rest ^= divisor << rest.bit_length() - degree - 1
    return rest.to_bytes(degree // 8)


def addressed(level, command, sequence, body=b"", sender=THEIRS, receiver=OURS, sap=SAP):
    data = le(sequence, 1) + bytes([LEVEL_BITS[level] | command]) + body
    implicit = bytes([len(data) + len(crc(level, b"")), receiver, sender, sap, sap]) + le(sequence)[1:]
    return Telegram(sender, receiver, sap, data + crc(level, implicit + data))


def multicast(command, sequence, body, sap, sender=THEIRS):
    data = PREFIX + bytes([command]) + le(sequence) + body
    return Telegram(sender, 127, sap, data + crc(SL4, bytes([len(data) + 6, 127, sender, sap, sap]) + data))


def sync(number, previous_ms, sender=THEIRS):
    return multicast(SYNC, number, PREFIX + le(number) + le(previous_ms), 32, sender)


def connect_body(random, idle_ms=3000, dual=0, dynamic_ms=170, static_ms=20):
    return le(random) + le(idle_ms, 2) + PREFIX + bytes([dual]) + PREFIX + le(dynamic_ms) + le(static_ms)


def flipped(telegram, bit):
    data = bytearray(telegram.data)
    data[bit // 8] ^= 1 << bit % 8
    return telegram._replace(data=bytes(data))


class Script:
    """The far end of one connection. The stack under test is its own reference clock, so that time needs no set-up."""

    def __init__(self, level, random=0x89ABCDEF, now_ms=10_000, synchronised=True, **settings):
        self.stack = SafeStack(OURS, SafetySettings(**settings), 5, reference_clock=synchronised)
        self.level, self.random, self.now_ms = level, random, now_ms
        self.seen = []

    def step(self, *telegrams, after_ms=50):
        """What the stack answers, but for its multicasts."""
        self.now_ms += after_ms
        self.seen += self.stack.receive(self.now_ms, telegrams)
        return [telegram for telegram in self.stack.flush(self.now_ms) if telegram.receiver != 127]

    def next(self, command, body=b""):
        self.sequence += 1
        return addressed(self.level, command, self.sequence, body)

    def stamped(self, command, message=b"", age_ms=50):
        """A telegram that is `age_ms` old at the next step."""
        return self.next(command, message + le(self.now_ms + 50 - age_ms))

    def first(self, command, **terms):
        self.sequence = self.random - 1
        return self.next(command, connect_body(self.random, **terms))

    def answer(self, command):
        """The Authentication or its Ack for the stack's random number."""
        return self.next(command, le(self.its_random + {SL4: 1, SL2: 2}[self.level]))

    def from_stack(self, command, count, body=b""):
        """What the stack must send as telegram `count` after its first."""
        return addressed(self.level, command, self.its_random + count, body, OURS, THEIRS)

    def learn(self, telegram):
        self.its_random = int.from_bytes(telegram.data[2:6], "little")
        return telegram

    def get_request(self):
        self.stack.connect(PEER, self.level)
        (request,) = self.step()
        return self.learn(request)

    def link_up(self, **terms):
        self.get_request()
        self.step(self.first(CONFIRM, **terms))
        if self.level is not SL0:
            self.step(self.answer(ACK))
        return self

    def open(self, **terms):
        self.link_up(**terms)
        (run,) = self.step(self.stamped(READY))
        assert run.data[1] & 0x3F == RUN
        self.seen.clear()
        return self

    def until_disconnect(self, keep_alive=False):
        """How long it took, and the Disconnect's two bytes."""
        start_ms = self.now_ms
        while not (found := disconnects(self.step(*[self.next(IDLE) for _ in range(keep_alive)]))):
            assert self.now_ms - start_ms < 70_000
        return self.now_ms - start_ms, *found

    def messages(self):
        return [indication.message for indication in self.seen if isinstance(indication, Received)]

    def fault_ids(self):
        return [fault.id for fault in self.stack.take_faults()]


def disconnects(telegrams):
    """Of each Disconnect, whether it is final, and its reason."""
    return [(t.data[2] == 0, t.data[3]) for t in telegrams if t.receiver != 127 and t.data[1] & 0x3F == DISCONNECT]
