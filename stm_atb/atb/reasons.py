"""Why the guarded speed, the brake command and the rembel changed. Nothing here decides anything."""

from stm_atb.atb.atbeg import INTERVENTION, Atbeg, speed_against
from stm_atb.atb.atbvv import Atbvv
from stm_atb.atb.overspeed import BRAKING, CONSTANT
from stm_atb.core.events import Cause


class Reasons:
    def __init__(self, eg: Atbeg, vv: Atbvv) -> None:
        self._eg, self._vv = eg, vv
        self._emergency_brake = self._rembel = False

    def step(self, emergency_brake: bool, causes: list[Cause]) -> None:
        eg = self._eg
        if eg.guard.speed_kmh != eg.guard.previous_kmh:
            causes.append(self._guarded_speed())
        if emergency_brake != self._emergency_brake:
            self._emergency_brake = emergency_brake
            causes.append(self._brake_command())
        if eg.overspeed.rembel != self._rembel:
            self._rembel = eg.overspeed.rembel
            causes.append(Cause("rembel", self._rembel, self._rembel_why(), "STMA-2847"))

    def _guarded_speed(self) -> Cause:
        guard = self._eg.guard
        why = f"{self._eg.situation.track.code} is in the track" if guard.new_code else "the train data changed"
        if guard.code in guard.levels.limited:
            why += f", and the train's maximum speed and brakes allow {guard.speed_kmh} km/h"
            return Cause("guarded_speed", guard.speed_kmh, why, "STMA-2809")
        why += f", and the level of {guard.code} is {guard.speed_kmh} km/h"
        return Cause("guarded_speed", guard.speed_kmh, why, "STMA-2249")

    def _brake_command(self) -> Cause:
        """It takes the words and the rule of the transition that changed it. ATBEG goes first, as on the red lamp."""
        eg = self._eg
        function, cause = (
            ("ATBEG", eg.entered_by) if INTERVENTION in (eg.previous, eg.state) else ("ATBVv", self._vv.brake_cause)
        )
        return Cause("emergency_brake", self._emergency_brake, f"{function}: {cause.why}", cause.rule)

    def _rembel_why(self) -> str:
        eg = self._eg
        if eg.state not in (CONSTANT, BRAKING):
            return f"the ATBEG state is {eg.state}"
        margin_kmh = eg.guard.levels.v_los_kmh if eg.state is BRAKING else eg.guard.levels.v_marge_kmh
        if self._rembel:
            return speed_against(eg, "above", margin_kmh)
        if eg.motion.speed_kmh <= eg.guard.speed_kmh + margin_kmh:
            return speed_against(eg, "not above", margin_kmh)
        return "it pauses for the gong" if eg.guard.new_code else "the driver brakes"
