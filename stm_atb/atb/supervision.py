"""One cycle of the supervision: take in the situation, step the three state machines, and derive the outputs."""

from math import inf

from stm_atb.atb import activation, lamps
from stm_atb.atb.atbeg import Atbeg
from stm_atb.atb.atbvv import Atbvv
from stm_atb.atb.curve import Stop
from stm_atb.atb.health import Health
from stm_atb.atb.reasons import Reasons
from stm_atb.atb.relays import Relays
from stm_atb.atb.settings import SupervisionSettings
from stm_atb.atb.situation import Situation
from stm_atb.atb.sounds import Strokes
from stm_atb.core.events import Cause, Fault
from stm_atb.core.track import TrackStatus
from stm_atb.core.train import BrakeInputs, EtcsStatus
from stm_atb.core.verdict import Verdict


class Supervision:
    def __init__(self, settings: SupervisionSettings) -> None:
        self._situation = Situation(settings)
        self._health = Health(self._situation)
        self._eg = Atbeg(self._situation)
        self._vv = Atbvv(self._situation)
        self._reasons = Reasons(self._eg, self._vv)
        self._strokes = Strokes(self._eg)
        self._relays = Relays()

    def step(self, now_ms: int, etcs: EtcsStatus, track: TrackStatus, brakes: BrakeInputs) -> Verdict:
        situation, eg, vv = self._situation, self._eg, self._vv
        causes: list[Cause] = []
        faults: list[Fault] = []

        situation.step(now_ms, etcs, track, brakes, faults)
        if row := activation.TABLE.first(situation.atb_state, etcs):
            causes.append(activation.TABLE.cause(row, etcs))
            situation.atb_state = row.target
            self._relays.silence()
        self._health.step(faults)
        eg.step(causes)
        vv.step(causes, faults)
        emergency_brake = eg.commands_brake or vv.commands_brake  # STMA-2199
        self._reasons.step(emergency_brake, causes)
        sounds = self._strokes.step(causes)
        gong_relay, bell_relay = self._relays.step(now_ms, sounds, eg.overspeed.rembel)

        return Verdict(
            atb_state=situation.atb_state,
            eg_state=eg.state,
            vv_state=vv.state,
            eg_code=track.code,
            vv_signal=track.sightings[-1].signal if track.sightings else track.vv_signal,
            guarded_speed_kmh=situation.guard.speed_kmh,
            emergency_brake=emergency_brake,
            driver_brakes=situation.brakes.driver_brakes,
            rembel=eg.overspeed.rembel,
            gong_relay=gong_relay,
            bell_relay=bell_relay,
            display=lamps.display(situation, eg, vv),
            speed_kmh=situation.motion.speed_kmh,
            d_sts_m=None if vv.d_sts_m == inf else vv.d_sts_m,
            curve_speed_kmh=vv.curve_speed_kmh(),
            stm_max_speed_kmh=situation.levels.entry_kmh if etcs.train else None,
            sounds=sounds,
            causes=tuple(causes),
            faults=tuple(faults),
        )

    def stop(self) -> Stop:
        """The emergency stop behind the last verdict's curve speed, from which the whole curve can be drawn."""
        return self._vv.stop()
