"""The timers of ATBEG's speed supervision, and the rembel that warns before they run out.

A timer is the moment since which its condition has held, and is infinite while it does not hold.
"""

from math import inf

from stm_atb.atb.levels import NO_CODE
from stm_atb.atb.situation import EB_BUDGET_MS, Situation
from stm_atb.core.settings import milliseconds
from stm_atb.core.verdict import EgState

CONSTANT, BRAKING = EgState.CONSTANT, EgState.BRAKING


class Overspeed:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._settings = settings = situation.settings
        self._t_warning_ms = milliseconds(settings.t_warning_constant_s)
        self._t_los_ms = milliseconds(settings.t_los_s)
        self._t_gong_bel_ms = milliseconds(settings.t_gong_bel_s)
        self._t_rembel_min_ms = milliseconds(settings.t_rembel_min_s)
        self.rembel = False
        self.enter(from_no_atb_area=False)
        self._rembel_since_ms = inf
        self._new_code_ms = -inf

    def enter(self, *, from_no_atb_area: bool) -> None:
        """Every change of state resets the timers."""
        self._not_before_ms = self._situation.now_ms if from_no_atb_area else -inf
        self._unbraked_since_ms = self._within_v_los_since_ms = self._deadline_ms = self._response_from_ms = inf
        self._above_v_los = False

    def watch(self, state: EgState) -> None:
        """Run the timers of `state`. May be called again in the same cycle, for a state that was just entered."""
        situation = self._situation
        now_ms, guard, speed_kmh = situation.now_ms, situation.guard, situation.motion.speed_kmh
        # A rembel that is already due is not put off by a further code.
        if guard.new_code and not self._above_v_los:
            self._new_code_ms = now_ms
        if state is CONSTANT:
            unbraked = speed_kmh > guard.with_v_marge_kmh and not situation.brakes.driver_brakes
            self._unbraked_since_ms = min(self._unbraked_since_ms, now_ms) if unbraked else inf
        elif state is BRAKING:
            within = speed_kmh < guard.with_v_los_kmh
            self._within_v_los_since_ms = min(self._within_v_los_since_ms, now_ms) if within else inf
            self._above_v_los = speed_kmh > guard.with_v_los_kmh
            if not self._above_v_los or situation.brakes.driver_brakes:
                self._deadline_ms = inf
            elif self._deadline_ms == inf or guard.new_code:
                self._set_deadline()

    def ring(self, state: EgState) -> None:
        """STMA-2847."""
        situation = self._situation
        if self._settings.silence_rembel_while_braking and situation.brakes.driver_brakes:
            self.rembel = False
        elif state is CONSTANT:
            self.rembel = situation.motion.speed_kmh > situation.guard.with_v_marge_kmh
        else:
            self.rembel = self._above_v_los and situation.now_ms - self._new_code_ms > self._t_gong_bel_ms
        self._rembel_since_ms = min(self._rembel_since_ms, situation.now_ms) if self.rembel else inf

    def warning_ignored(self) -> bool:
        slow_brake_ms = max(0, self._situation.eb_delay_ms - EB_BUDGET_MS)
        return self._situation.now_ms - self._unbraked_since_ms > self._t_warning_ms - slow_brake_ms

    def response_missed(self) -> bool:
        now_ms = self._situation.now_ms
        return now_ms > self._deadline_ms and now_ms - self._rembel_since_ms >= self._t_rembel_min_ms

    def t_los_over(self) -> bool:
        return self._situation.now_ms - self._within_v_los_since_ms >= self._t_los_ms

    def unbraked_s(self) -> float:
        """For how long the timer that leads to an intervention has run."""
        return (self._situation.now_ms - min(self._unbraked_since_ms, self._response_from_ms)) / 1000

    def _set_deadline(self) -> None:
        """The response time counts from the change in the track, so it may have begun before the change was known."""
        situation, settings = self._situation, self._settings
        guard = situation.guard
        too_fast_since_ms = situation.motion.above_since_ms(guard.with_v_los_kmh)
        start_ms = max(guard.since_ms, too_fast_since_ms, situation.brakes.released_ms, self._not_before_ms)
        yellow = guard.code is NO_CODE
        response_s = settings.t_max_response_on_yellow_s if yellow else settings.t_max_response_on_new_code_s
        response_ms = milliseconds(response_s + settings.additional_response_time_s)
        deadline_ms = start_ms + response_ms + EB_BUDGET_MS - situation.eb_delay_ms
        self._deadline_ms, self._response_from_ms = min(
            (self._deadline_ms, self._response_from_ms), (deadline_ms, start_ms)
        )
