"""An on-board that does only what a test tells it, with numbers taken straight from SUBSET-058's tables."""

from collections import defaultdict

from stm_atb.core.track import TrackStatus
from stm_atb.core.verdict import AtbState, Verdict
from stm_atb.etcs.link import Peer, SafetyLevel, Sap
from stm_atb.etcs.plain import PlainStack
from stm_atb.etcs.ss058 import PACKET_TYPES, decode, encode
from stm_atb.etcs.ss058.values import STATES
from stm_atb.etcs.stm import Stm, StmSettings

CONTROL, BIU, TIU, JRU = Peer(2, 33), Peer(3, 38), Peer(4, 37), Peer(5, 2)
DMI_1, DMI_2, ODOMETER = Peer(6, 4), Peer(7, 5), Peer(8, 39)
PO, CO, DE, CS, CONDITIONAL_CS, HS, DA, FA = range(1, 9)
ORDERS_TO = {"PO": [], "CO": [CO], "DE": [CO, DE], "CS": [CO, CS], "HS": [CO, CS, HS], "DA": [CO, CS, HS, DA]}
ORDERS_TO["FA"] = [FA]
RESPONSIBLE = Verdict(atb_state=AtbState.RESPONSIBLE)
BRAKING = RESPONSIBLE._replace(emergency_brake=True)


def packet(number, **variables):
    return {"NID_PACKET": number, **variables}


def addresses(**changes):
    places = {"JD": (5, 0), "DMI_CHANNEL1": (6, 0), "DMI_CHANNEL2": (7, 1), "ODO": (8, 2), "TI": (4, 1), "BI": (3, 2)}
    places |= {"DMI_CHANNEL3": (0, 3), "DMI_CHANNEL4": (0, 3), **changes}
    variables = {f"N_ADDR_{name}": address for name, (address, _) in places.items()}
    return packet(2, **variables, **{f"Q_ADDR_{name}": level for name, (_, level) in places.items()})


def mode(code):
    return packet(5, M_LEVEL=1, NID_NTC=1, M_MODESTM=code)


def odometry(stamp, speeds=(0, 0, 0), distances=(0, 0, 0)):
    names = ("V_MAX", "V_EST", "V_MIN", "D_MAX", "D_EST", "D_MIN")
    return packet(8, T_ODO=stamp % 2**32, D_RES=1, **dict(zip(names, speeds + distances, strict=True)))


VERSION = packet(1, N_VERMAJOR=4, N_VERMINOR=0)
TRAIN = packet(175, NC_CDTRAIN=2, NC_TRAIN=4, L_TRAIN=210, V_MAXTRAIN=32, M_LOADINGGAUGE=1, M_AXLELOADCAT=0)
TRAIN |= {"M_AIRTIGHT": 0, "M_TRAINTYPE": 255, "items": []}
BRAKES = packet(176, T_BRAKE_SERVICE=60, T_BRAKE_EMERGENCY=50, T_TRACTION_CUT_OFF=75, M_BRAKE_POSITION=1)
BRAKES |= {"M_BRAKE_PERCENTAGE_STM": 135}
ADDITIONAL = packet(177, NID_ENGINE=1, M_ADHESION=1, YEAR=127, MONTH=15, DAY=0, HOUR=31, MINUTES=63, SECONDS=63)
ADDITIONAL |= {"TTS": 31, "NID_OPERATIONAL_STM": 0xFFFFFFFF}
ODOMETER_PARAMETERS = packet(9, T_ODOCYCLE=10, T_ODOMAXPROD=15)
INPUTS = packet(139, M_TITR_STATUS=2, M_TIDIR_STATUS=1, M_TICAB_STATUS=1)


class SpyStack(PlainStack):
    def __init__(self, address):
        super().__init__(address)
        self.attempts = []
        self.offset_ms = 0

    def connect(self, peer, level):
        self.attempts.append((peer, level))
        super().connect(peer, level)

    def reference_ms(self, now_ms):
        return (now_ms + self.offset_ms) % 2**32


class ScriptedEtcs:
    """`greetings[peer]` is its answer to STM-1. All else is said with `say`."""

    def __init__(self, **settings):
        self.unit = settings.get("address", 71)
        self.stack = SpyStack(self.unit)
        self.stm = Stm(StmSettings(**settings), self.stack)
        self.now_ms = 0
        self.verdict, self.track, self.feedback = Verdict(), TrackStatus(), None
        self.nodes = {address: PlainStack(address) for address in range(2, 10)}
        for node in self.nodes.values():
            for sap in Sap:
                node.listen(sap, SafetyLevel.SL4)
        self.greetings = defaultdict(list, {peer: [VERSION] for peer in (JRU, DMI_1, DMI_2)})
        self.greetings[CONTROL] = [VERSION, addresses(), mode(6), packet(31, NID_DMICHANNEL=1)]
        self.greetings[TIU] = [VERSION, INPUTS]
        self.greetings[BIU] = [VERSION, packet(136, M_BIEB_STATUS=2, M_BISB_STATUS=1)]
        self.greetings[BIU].append(packet(143, T_EB_MAXDELAY=12, T_SB_MAXDELAY=0))
        self.log, self.closed, self.bytes_sent = [], [], 0

    @property
    def status(self):
        return self.stm.status

    def say(self, peer, *packets, nid_stm=1):
        self.say_bytes(peer, encode({"nid_stm": nid_stm, "packets": list(packets)}))

    def say_bytes(self, peer, message):
        node = self.nodes[peer.address]
        if peer == ODOMETER:
            node.multicast(peer.sap, message)
        else:
            node.send(Peer(self.unit, peer.sap), message)

    def tell(self, peer, *packets, nid_stm=1):
        self.say(peer, *packets, nid_stm=nid_stm)
        return self.step()

    def order(self, code):
        return self.tell(CONTROL, packet(14, NID_STMSTATEORDER=code))

    def drop(self, peer, final=False):
        self.nodes[peer.address].disconnect(Peer(self.unit, peer.sap), final=final)

    def step(self, verdict=None, faults=()):
        """One cycle. Gives what the STM sent in it, by peer."""
        self.now_ms += 50
        self.verdict = verdict or self.verdict
        self.stm.receive(self.now_ms, [telegram for node in self.nodes.values() for telegram in node.flush(0)])
        first = len(self.log)
        for telegram in self.stm.send(self.now_ms, self.verdict, self.track, self.feedback, faults):
            self.bytes_sent += len(telegram.data)
            if node := self.nodes.get(telegram.receiver):
                for indication in node.receive(self.now_ms, [telegram]):
                    self._hear(Peer(telegram.receiver, telegram.sap), indication)
        return self._since(first)

    def run(self, seconds):
        first = len(self.log)
        for _ in range(round(seconds * 20)):
            self.step()
        return self._since(first)

    def times_of(self, number):
        return [at_ms for at_ms, _, packets in self.log if number in numbers(packets)]

    def fault_ids(self):
        return [fault.id for fault in self.stm.take_faults()]

    def start(self, state="DA"):
        """From power-on to that state."""
        self.run(0.5)
        self.tell(ODOMETER, VERSION, ODOMETER_PARAMETERS, odometry(self.now_ms), nid_stm=255)
        for code in ORDERS_TO[state]:
            if code == CS:
                self.tell(CONTROL, TRAIN, BRAKES, ADDITIONAL)
            self.order(code)
        if state == "DA":
            self.step(RESPONSIBLE)
        assert self.status.stm_state == state
        return self

    def _since(self, first):
        heard = defaultdict(list)
        for _, peer, packets in self.log[first:]:
            heard[peer].append(packets)
        return heard

    def _hear(self, peer, indication):
        if hasattr(indication, "final"):
            self.closed.append((peer, indication.final))
        elif hasattr(indication, "message"):
            message = decode(indication.message)
            packets = message["packets"]
            # SUBSET-035 9.3.1.3 and 9.3.1.4, SUBSET-058 chapter 7 and the size at SL4 hold for every message.
            state = STATES[state_in(packets)]
            assert message["nid_stm"] == 1 and len(indication.message) <= 232
            assert all(state in PACKET_TYPES[number].states for number in numbers(packets))
            self.log.append((self.now_ms, peer, packets))
            if numbers(packets)[0] == 1 and self.greetings[peer]:
                self.say(peer, *self.greetings[peer])


def numbers(packets):
    return [one["NID_PACKET"] for one in packets]


def state_in(packets):
    return find(15, [packets])[0]["NID_STMSTATE"]


def find(number, messages):
    return [one for packets in messages for one in packets if one["NID_PACKET"] == number]


def raw_message(number, body=""):
    """A message that the codec would not write: one packet, whose variables are given as bits."""
    bits = f"{number:08b}{21 + len(body):013b}{body}"
    bits += "0" * (-len(bits) % 8)
    return bytes([1, 2 + len(bits) // 8]) + int(bits, 2).to_bytes(len(bits) // 8)
