"""An STM's stack and an on-board's, stepped every 50 ms in virtual time."""

from stm_atb.etcs.link import Peer, Received, SafetyLevel, Sap
from stm_atb.etcs.safety import SafeStack, SafetySettings

STM, ETCS = 71, 2
CONTROL = Peer(ETCS, Sap.STM_CONTROL)
STM_CONTROL = Peer(STM, Sap.STM_CONTROL)
ODOMETER = Peer(ETCS, Sap.ODOMETER)
FIVE = {
    Sap.STM_CONTROL: SafetyLevel.SL4,
    Sap.BIU: SafetyLevel.SL4,
    Sap.TIU: SafetyLevel.SL2,
    Sap.DMI_1: SafetyLevel.SL0,
    Sap.JURIDICAL: SafetyLevel.SL0,
}
DEFAULTS = SafetySettings()


class End:
    def __init__(self, address, settings, *, seed=1, reference_clock=False, clock=lambda t: t):
        self.stack = SafeStack(address, settings, seed, reference_clock=reference_clock)
        self.clock = clock
        self.inbox, self.seen, self.sent = [], [], []
        self.wire = lambda telegrams: telegrams

    def step(self, t):
        inbox, self.inbox = self.inbox, []
        self.seen += self.stack.receive(self.clock(t), inbox)
        telegrams = self.stack.flush(self.clock(t))
        self.sent += telegrams
        return self.wire(telegrams)

    def messages(self):
        return [indication.message for indication in self.seen if isinstance(indication, Received)]

    def fault_ids(self):
        return [fault.id for fault in self.stack.take_faults()]


class Pair:
    def __init__(self, settings=DEFAULTS, etcs_clock=lambda t: t + 1_000_000):
        self.t = 0
        self.settings = settings
        self.start_stm()
        self.start_etcs(etcs_clock)

    def start_stm(self, seed=1):
        self.stm = End(STM, self.settings, seed=seed)
        self.stm.stack.subscribe(ODOMETER)

    def start_etcs(self, clock):
        self.etcs = End(ETCS, self.settings, reference_clock=True, clock=clock)
        for sap in FIVE:
            self.etcs.stack.listen(sap, SafetyLevel.SL4)

    def run(self, ms=50):
        for _ in range(ms // 50):
            self.t += 50
            self.etcs.inbox += self.stm.step(self.t)
            self.stm.inbox += self.etcs.step(self.t)

    def run_until(self, condition, limit_ms=20_000):
        """The time that it took."""
        start = self.t
        while not condition():
            assert self.t - start < limit_ms
            self.run()
        return self.t - start

    def open(self, levels):
        self.run_until(lambda: self.stm.stack.ready)
        for sap, level in levels.items():
            self.stm.stack.connect(Peer(ETCS, sap), level)
        self.run(300)
        assert len(self.stm.seen) == len(self.etcs.seen) == len(levels)
        for end in (self.stm, self.etcs):
            end.seen.clear()
            end.sent.clear()
        return self


def connected(level=SafetyLevel.SL4, **options):
    return Pair(**options).open({Sap.STM_CONTROL: level})
