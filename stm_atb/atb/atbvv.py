"""The ATBVv state machine (SRS 8.3), and D_STS, the distance to the signal at danger.

A tone can be shorter than a cycle, and a cycle can hold several. So the table is asked once for each tone that was
sighted, in their order. In a cycle without sightings it is asked once, for the signal that is under the coil.
"""

from math import inf

from stm_atb.atb.activation import PREPARING, RESPONSIBLE
from stm_atb.atb.curve import Stop
from stm_atb.atb.levels import SPEED_CODES
from stm_atb.atb.machine import Table, Transition
from stm_atb.atb.situation import Situation
from stm_atb.core.events import Cause, Fault
from stm_atb.core.track import VvSignal
from stm_atb.core.verdict import VvState

OFF, MONITORING, BCM, INTERVENTION = VvState.OFF, VvState.MONITORING, VvState.BCM, VvState.INTERVENTION
STS, OVERRIDDEN, WAIT = VvState.STS, VvState.OVERRIDDEN, VvState.WAIT_FOR_MONITORING
M3, RELEASE_BEACON = VvSignal.M3, VvSignal.RELEASE_BEACON
_BEACON_M = {VvSignal.M120: 120.0, VvSignal.M30: 30.0, M3: 3.0}
_ANNOUNCING = (VvSignal.M120, VvSignal.M30)
_RELEASING = (VvSignal.RELEASE_LOOP, RELEASE_BEACON)


class Atbvv:
    signal: VvSignal
    """The ATBVv code that the table is asked about."""
    coded: bool
    """Whether an ATBEG code says that the next signal is not at danger."""
    override_began: bool
    brake_cause: Cause
    """The transition that last changed `commands_brake`."""
    _entered_at_m: float

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.settings, self.motion = situation.settings, situation.motion
        self.state = OFF
        self.commands_brake = False
        self.d_sts_m = inf
        self._signal_at_m = inf
        """Where the signal at danger stands, on the scale of `Motion.forward_m`."""
        self._override = False
        self._atb_state = situation.atb_state

    def step(self, causes: list[Cause], faults: list[Fault]) -> None:
        situation = self.situation
        track, override = situation.track, situation.etcs.override
        self.coded = track.code in SPEED_CODES
        self.override_began, self._override = override and not self._override, override  # STMA-10805
        if situation.atb_state is not self._atb_state:
            self._atb_state = situation.atb_state
            self._switch(causes, faults)
        elif not track.sightings:
            self._consider(track.vv_signal, situation.now_ms, causes, faults)
        for signal, at_ms in track.sightings:
            if self.state in (BCM, INTERVENTION, STS) or self._reads_in_preparing():
                self._read_beacon(signal, at_ms)
            self._consider(signal, at_ms, causes, faults)

    def stop(self) -> Stop:
        situation = self.situation
        return situation.brake_model.stop(
            *self.motion.speed_and_acceleration(situation.now_ms), situation.etcs.slippery
        )

    def curve_speed_kmh(self) -> float | None:
        if self.d_sts_m == inf or self.state is OVERRIDDEN:
            return None
        return max(self.settings.v_release_kmh, self.stop().curve_speed_kmh(self.d_sts_m))

    def run_in_state_m(self) -> float:
        return self.motion.travelled_m(self.situation.now_ms) - self._entered_at_m

    def _switch(self, causes: list[Cause], faults: list[Fault]) -> None:
        """The STM ATB state has changed. Only what was read in preparing is taken along (STMA-3247, STMA-2873)."""
        if self._atb_state is not RESPONSIBLE:
            self._place_signal(inf)
        self._consider(VvSignal.NO_SIGNAL, self.situation.now_ms, causes, faults)

    def _consider(self, signal: VvSignal, at_ms: int, causes: list[Cause], faults: list[Fault]) -> None:
        self.signal = signal
        if self._signal_at_m != inf:
            cleared = self._reads_in_preparing() and (self.coded or signal in _RELEASING)
            self._place_signal(inf if cleared else self._signal_at_m)
        row = TABLE.first(self.state, self)
        if row is None:
            return
        if self.state is MONITORING:
            self._read_beacon(signal, at_ms)
        cause = TABLE.cause(row, self)
        causes.append(cause)
        if self.state is OVERRIDDEN and row.target is STS:
            faults.append(Fault("override-at-release-beacon", cause.why, "STMA-2303"))
        self.state = row.target
        if self.commands_brake != (self.state in (INTERVENTION, STS)):
            self.commands_brake, self.brake_cause = not self.commands_brake, cause
        self._entered_at_m = self.motion.travelled_m(self.situation.now_ms)
        if self.state in (MONITORING, WAIT):  # STMA-2300
            self._place_signal(inf)

    def _reads_in_preparing(self) -> bool:
        """STMA-3246."""
        return self._atb_state is PREPARING and not self._override

    def _read_beacon(self, signal: VvSignal, at_ms: int) -> None:
        if signal in _BEACON_M and not self.coded:
            self._place_signal(self.motion.forward_m(at_ms) + _BEACON_M[signal])

    def _place_signal(self, at_m: float) -> None:
        self._signal_at_m = at_m
        self.d_sts_m = at_m - self.motion.forward_m(self.situation.now_ms)


def _curve_exceeded(vv: Atbvv) -> bool:
    return vv.motion.speed_kmh > vv.settings.v_release_kmh and vv.d_sts_m <= vv.stop().distance_m()


def _curve(vv: Atbvv) -> str:
    stop = vv.stop()
    return (
        f"a stop from {vv.motion.speed_kmh:.1f} km/h takes {stop.distance_m():.1f} m, and D_STS is {vv.d_sts_m:.1f} m "
        f"(A_current {stop.a_current:.2f} m/s² for {stop.t_bbu_s:.2f} s, then A_max {stop.a_max:.2f} m/s²)"
    )


def _passed(vv: Atbvv) -> str:
    return f"the {vv.signal} signal was received at {vv.motion.speed_kmh:.1f} km/h"


Row = Transition[VvState, Atbvv]

# The lowest number prevails (STMA-15108). The SRS has deleted number 4.
# fmt: off
TABLE = Table(
    "vv_state",
    OFF,
    Row(
        None, (MONITORING, BCM, INTERVENTION, STS, OVERRIDDEN, WAIT), OFF, "STMA-2874", "not responsible",
        lambda vv: vv.situation.atb_state is not RESPONSIBLE,
        lambda vv: f"the unit is {vv.situation.atb_state}",
    ),
    Row(
        1, (OFF,), MONITORING, "STMA-2873", "responsible",
        lambda vv: vv.situation.atb_state is RESPONSIBLE and vv.d_sts_m == inf,
        lambda vv: "the unit is responsible, and knows of no signal at danger",
    ),
    Row(
        2, (MONITORING, BCM), OVERRIDDEN, "STMA-2289", "override at standstill",
        lambda vv: vv.override_began and vv.motion.standstill,
        lambda vv: "the ETCS override became active at standstill",
    ),
    Row(
        3, (OVERRIDDEN,), WAIT, "STMA-2290", "3m",
        lambda vv: vv.signal is M3,
        lambda vv: f"{_passed(vv)}, {vv.run_in_state_m():.1f} m after the override",
    ),
    Row(
        5, (OVERRIDDEN,), STS, "STMA-2292", "release beacon",
        lambda vv: vv.signal is RELEASE_BEACON,
        lambda vv: f"{_passed(vv)}, {vv.run_in_state_m():.1f} m after the override",
    ),
    Row(
        6, (MONITORING,), BCM, "STMA-2293", "120m or 30m, no code",
        lambda vv: vv.signal in _ANNOUNCING and not vv.coded,
        lambda vv: f"{_passed(vv)} under {vv.situation.track.code}, and D_STS is {vv.d_sts_m:.1f} m",
    ),
    Row(
        7, (MONITORING, BCM), STS, "STMA-2294", "3m, no code",
        lambda vv: vv.signal is M3 and not vv.coded,
        lambda vv: f"{_passed(vv)} under {vv.situation.track.code}",
    ),
    Row(
        8, (BCM,), INTERVENTION, "STMA-2295", "above the curve and V_release",
        _curve_exceeded,
        _curve,
    ),
    Row(
        9, (BCM,), MONITORING, "STMA-2296", "release signal or a code",
        lambda vv: vv.signal in _RELEASING or vv.coded,
        lambda vv: f"{vv.situation.track.code if vv.coded else vv.signal} was received at D_STS {vv.d_sts_m:.1f} m",
    ),
    Row(
        10, (STS,), MONITORING, "STMA-2297", "release at standstill",
        lambda vv: vv.situation.released_at_standstill() and vv.signal is not M3,
        lambda vv: "the release button was operated at standstill",
    ),
    Row(
        11, (INTERVENTION,), BCM, "STMA-2298", "release at standstill",
        lambda vv: vv.situation.released_at_standstill(),
        lambda vv: f"the release button was operated at standstill, and D_STS is {vv.d_sts_m:.1f} m",
    ),
    Row(
        12, (STS,), WAIT, "STMA-15100", "release at standstill on 3m",
        lambda vv: vv.situation.released_at_standstill() and vv.signal is M3,
        lambda vv: "the release button was operated at standstill above a 3m beacon",
    ),
    Row(
        13, (BCM,), STS, "STMA-2882", "D_STS below D_release_min",
        lambda vv: vv.d_sts_m < vv.settings.d_release_min_m,
        lambda vv: f"the signal at danger was passed by {-vv.d_sts_m:.1f} m",
    ),
    Row(
        14, (INTERVENTION,), STS, "STMA-10787", "3m",
        lambda vv: vv.signal is M3,
        _passed,
    ),
    Row(
        15, (OFF,), BCM, "STMA-2873", "responsible, with a D_STS",
        lambda vv: vv.situation.atb_state is RESPONSIBLE,
        lambda vv: f"the unit is responsible, and D_STS is {vv.d_sts_m:.1f} m",
    ),
    Row(
        16, (OVERRIDDEN,), MONITORING, "STMA-15102", "S_MaxOverridden run",
        lambda vv: vv.run_in_state_m() > vv.settings.s_max_overridden_m,
        lambda vv: f"{vv.run_in_state_m():.1f} m were run since the override",
    ),
    Row(
        17, (WAIT,), MONITORING, "STMA-15103", "3 m run",
        lambda vv: vv.run_in_state_m() > vv.settings.s_wait_for_monitoring_m,
        lambda vv: f"{vv.run_in_state_m():.1f} m were run since the 3m beacon",
    ),
)
# fmt: on
