"""A train, a track and a driver around the supervision alone.

Each method that changes an input runs one cycle, so times count from the cycle in which the unit first saw the change.
States and codes are written as their event values.
"""

from dataclasses import replace

from stm_atb.atb import Supervision, SupervisionSettings
from stm_atb.core.cab import Button
from stm_atb.core.track import EgCode, Sighting, TrackStatus, VvSignal
from stm_atb.core.train import BrakeInputs, BrakePosition, Cab, Direction, EtcsStatus, Odometry, StmState, TrainData

PASSENGER = TrainData(160, 200, 150, BrakePosition.PASSENGER_P, 2.0, 1.0)
FREIGHT_P = replace(PASSENGER, brake_position=BrakePosition.FREIGHT_P)
FREIGHT_G = replace(PASSENGER, brake_position=BrakePosition.FREIGHT_G, brake_percentage=65)
START_MS = 100_000


class Ride:
    """Starts with the unit responsible, unless `stm_state` says otherwise. Other keywords are settings."""

    def __init__(self, kmh=0.0, code="noCode", *, stm_state="DA", train=PASSENGER, odometry_ms=50, **settings):
        self.supervision = Supervision(SupervisionSettings(**settings))
        self.status = EtcsStatus(StmState.CS, "SN", Cab.A, Direction.FORWARD, eb_available=True, train=train)
        self.status.eb_max_delay_ms, self.status.odometry_max_delay_ms = 100, 200
        self.track = TrackStatus(EgCode(code), START_MS)
        self.wires = BrakeInputs(False, True, False, True)
        self.kmh, self.ms2, self.metres = kmh, 0.0, 0.0
        self.overread_m_per_m = self.overread_kmh = self._overread_m = 0.0
        self.odometry_ms = odometry_ms
        self.now_ms = START_MS - 1050
        self.verdicts = []
        self.wait(1)
        self.etcs(stm_state=StmState(stm_state))

    def __getattr__(self, name):
        """The fields of the last verdict and of its display."""
        verdict = self.verdicts[-1]
        return getattr(verdict if name in verdict._fields else verdict.display, name)

    def step(self, ms=50):
        self.now_ms += ms
        before, self.kmh = self.kmh, self.kmh + self.ms2 * 3.6 * ms / 1000
        run_m = (before + self.kmh) / 2 / 3.6 * ms / 1000
        self.metres += run_m
        self._overread_m += abs(run_m) * self.overread_m_per_m
        if self.odometry_ms and self.now_ms % self.odometry_ms == 0:
            kmh, metres = round(self.kmh / 0.036) * 0.036, self.metres
            speeds = kmh, kmh - self.overread_kmh, kmh + self.overread_kmh
            distances = metres, metres - self._overread_m, metres + self._overread_m
            self.status.odometry = Odometry(self.now_ms, *speeds, *distances)
        self.verdicts.append(self.supervision.step(self.now_ms, self.status, self.track, self.wires))
        self.status.buttons_pushed, self.track.sightings = frozenset(), ()
        return self

    def wait(self, seconds):
        for _ in range(round(seconds * 20)):
            self.step()
        return self

    def seconds_until(self, name, value, *, limit_s=30):
        """Runs until the value is there. `None` if it does not come."""
        for cycle in range(round(limit_s * 20) + 1):
            if getattr(self, name) == value:
                return cycle / 20
            self.step()
        return None

    def etcs(self, **changes):
        for name, value in changes.items():
            setattr(self.status, name, value)
        return self.step()

    def speed(self, kmh):
        self.kmh = kmh
        return self.step()

    def code(self, code, *, began_s_ago=0.0):
        self.track.code, self.track.pending_since_ms = EgCode(code), None
        self.track.code_since_ms = self.now_ms + 50 - round(began_s_ago * 1000)
        return self.step()

    def switching(self):
        """New switching begins in the track, and is not confirmed yet."""
        self.track.pending_since_ms = self.now_ms + 50
        return self.step()

    def beacon(self, *signals, s_ago=0.0):
        """Tones that came and went since the last cycle."""
        at_ms = self.now_ms + 50 - round(s_ago * 1000)
        self.track.sightings = tuple(Sighting(VvSignal(signal), at_ms) for signal in signals)
        return self.step()

    def above(self, signal):
        """A tone that stays."""
        self.track.vv_signal = VvSignal(signal)
        return self.step() if signal == "noSignal" else self.beacon(signal)

    def push(self, button):
        """Down and up again between two cycles."""
        return self.etcs(buttons_pushed=frozenset({Button(button)}))

    def hold(self, button):
        self.status.buttons_down = frozenset({Button(button)})
        return self.push(button)

    def let_go(self):
        return self.etcs(buttons_down=frozenset())

    def wire(self, **lines):
        self.wires = self.wires._replace(**lines)
        return self.step()

    def brake(self, applied=True):
        """Runs until the input is debounced."""
        return self.wire(sufficient=applied, sufficient_inverse=not applied).step()

    def cause(self, name):
        """The last cause of a state or sound."""
        return [cause for verdict in self.verdicts for cause in verdict.causes if cause.name == name][-1]

    def because(self, name):
        cause = self.cause(name)
        return f"{cause.rule}: {cause.why}"

    def heard(self):
        return [sound for verdict in self.verdicts for sound in verdict.sounds]

    def reported(self):
        return [fault.id for verdict in self.verdicts for fault in verdict.faults]

    def trace(self, name, seconds):
        """A true or false output from this cycle on, one character to a cycle."""
        marks = ""
        for _ in range(round(seconds * 20)):
            marks += "#" if getattr(self, name) else "."
            self.step()
        return marks


def braking(kmh=100, code="noCode", *, began_s_ago=0.0, **keywords):
    """code96 has just made way for a lower code."""
    ride = Ride(kmh, "code96", **keywords).wait(5).code(code, began_s_ago=began_s_ago)
    assert ride.eg_state == "braking"
    return ride


def outside(kmh=100, **keywords):
    """Has just come to no-atb-area by code75, which is over."""
    ride = Ride(kmh, "code96", **keywords).code("code75")
    assert ride.seconds_until("eg_state", "no-atb-area")
    ride.track.code = EgCode.NO_CODE
    return ride


def eg_intervention(**keywords):
    ride = Ride(50, **keywords)
    assert ride.seconds_until("eg_state", "intervention")
    return ride


def vv_intervention(**keywords):
    ride = Ride(36, **keywords).beacon("30m").step()
    assert ride.vv_state == "intervention"
    return ride


def overridden(**keywords):
    ride = Ride(**keywords).etcs(override=True)
    assert ride.vv_state == "overridden"
    return ride
