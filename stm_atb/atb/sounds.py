"""When gong, losbel and BD signal sound (SRS 8.5.3)."""

from stm_atb.atb.area import NO_ATB_AREA
from stm_atb.atb.atbeg import BY_BD_BUTTON, OFF, Atbeg
from stm_atb.atb.overspeed import BRAKING, CONSTANT
from stm_atb.core.cab import Sound
from stm_atb.core.events import Cause


class Strokes:
    def __init__(self, eg: Atbeg) -> None:
        self._eg = eg
        self._last_kmh = 0.0

    def step(self, causes: list[Cause]) -> tuple[Sound, ...]:
        """The strokes that start in this cycle."""
        sounds: tuple[Sound, ...] = ()
        for stroke in (self._gong_or_bd_signal(), self._losbel()):
            if stroke:
                causes.append(Cause("sound", *stroke))
                sounds += (stroke[0],)
        return sounds

    def _gong_or_bd_signal(self) -> tuple[Sound, str, str] | None:
        eg, guard = self._eg, self._eg.guard
        if guard.speed_kmh != guard.previous_kmh and eg.state in (CONSTANT, BRAKING) and eg.previous is not OFF:
            why = f"the guarded speed changed from {guard.previous_kmh} to {guard.speed_kmh} km/h"
            return Sound.GONG, why, "STMA-2240"
        if eg.state is not NO_ATB_AREA or eg.previous is NO_ATB_AREA:
            return None
        if eg.entered_by.rule == BY_BD_BUTTON:
            return Sound.GONG, "the BD button led to no-atb-area", "STMA-2240"
        return Sound.BD_SIGNAL, "code75 led to no-atb-area", "STMA-2850"

    def _losbel(self) -> tuple[Sound, str, str] | None:
        """The speed must fall through the limit: a limit that rises past the speed is no undershoot.

        The limit is that of the state in which the cycle began, since the undershoot itself may end that state.
        """
        eg = self._eg
        speed_kmh, last_kmh, braking = eg.motion.speed_kmh, self._last_kmh, eg.previous is BRAKING
        limit_kmh = eg.guard.with_v_los_kmh if braking else eg.guard.with_v_marge_kmh
        if speed_kmh != limit_kmh:
            self._last_kmh = speed_kmh
        if speed_kmh < limit_kmh < last_kmh and eg.situation.brakes.driver_brakes and self._supervised():
            why = f"the driver brakes, and {speed_kmh:.1f} km/h has come below {limit_kmh:g} km/h"
            return Sound.LOSBEL, why, "STMA-2246" if braking else "STMA-2245"
        return None

    def _supervised(self) -> bool:
        return {self._eg.previous, self._eg.state} <= {CONSTANT, BRAKING}
