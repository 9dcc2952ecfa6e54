"""The timers and memories with which ATBEG leaves and enters the area that has ATB ("buiten dienst").

A timer is the moment since which its condition has held, and is infinite while it does not hold.
"""

from math import inf

from stm_atb.atb.levels import CODE75, NO_CODE, SPEED_CODES
from stm_atb.atb.situation import Situation
from stm_atb.core.cab import Button
from stm_atb.core.settings import milliseconds
from stm_atb.core.verdict import EgState

NO_ATB_AREA = EgState.NO_ATB_AREA
_BD, _ATTENTION = Button.BD, Button.ATTENTION
LONGEST_LEVEL_MS = 667
"""The longest that any code stays high or low: 80 % of a period at 72 pulses a minute (STMA-2274, STMA-2277)."""


class Area:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._settings = situation.settings
        self._t_operate_ms = milliseconds(situation.settings.t_operate_bd_s)
        self.enter()

    def enter(self) -> None:
        """Every change of state resets the timers and forgets what was pushed and seen."""
        self._entered_ms = self._situation.now_ms
        self._attention_ms = self._code_since_ms = self._held_since_ms = inf
        self.code_seen = False

    @property
    def attention_pushed(self) -> bool:
        return self._attention_ms != inf

    def watch(self, state: EgState) -> None:
        """Run the timers of `state`. May be called again in the same cycle, for a state that was just entered."""
        situation = self._situation
        now_ms, track = situation.now_ms, situation.track
        if state is not NO_ATB_AREA:
            self._hold(_BD, track.code not in SPEED_CODES)
            return
        self._hold(_ATTENTION, track.code is NO_CODE)
        if _ATTENTION in situation.etcs.buttons_pushed and now_ms > self._entered_ms:
            self._attention_ms = min(self._attention_ms, now_ms)
        if track.code in SPEED_CODES:
            # One code after another is no interruption.
            self._code_since_ms = min(self._code_since_ms, max(track.code_since_ms, self._entered_ms))
            self.code_seen = True
        else:
            self._code_since_ms = inf

    def code75_at_activation(self) -> bool:
        return self._code75_lasted(self._situation.track.code_since_ms)

    def code75_in_this_state(self) -> bool:
        return self._code75_lasted(max(self._situation.track.code_since_ms, self._entered_ms))

    def button_held(self) -> bool:
        """At standstill: the BD button outside no-atb-area, and the attention button inside it."""
        return self._situation.now_ms - self._held_since_ms >= self._t_operate_ms

    def code_overdue(self) -> bool:
        """A code that begins at the last moment must have the time to show itself."""
        deadline_ms = self._attention_ms + milliseconds(self._settings.t_attention_to_code_s)
        seen_by_ms = deadline_ms + milliseconds(self._settings.t_switch_seen_s)
        return self._situation.now_ms >= seen_by_ms and not self._awaits_verdict(deadline_ms)

    def attention_overdue(self) -> bool:
        """A code that has ended counts again only when new switching follows it."""
        deadline_ms = self._code_since_ms + milliseconds(self._settings.t_code_to_attention_s)
        if self._situation.now_ms < deadline_ms:
            return False
        return not self._ended_before(deadline_ms) or self._situation.track.pending_since_ms is not None

    def since_attention_s(self) -> float:
        return (self._situation.now_ms - self._attention_ms) / 1000

    def since_code_s(self) -> float:
        return (self._situation.now_ms - self._code_since_ms) / 1000

    def _hold(self, button: Button, track_allows: bool) -> None:
        situation = self._situation
        if not (button in situation.etcs.buttons_down and track_allows and situation.motion.standstill):
            self._held_since_ms = inf
        elif self._held_since_ms == inf or button in situation.etcs.buttons_pushed:
            self._held_since_ms = situation.now_ms

    def _code75_lasted(self, since_ms: int) -> bool:
        now_ms, track, settings = self._situation.now_ms, self._situation.track, self._settings
        if track.code is not CODE75 or not settings.q_buiten_dienst:
            return False
        deadline_ms = since_ms + milliseconds(settings.t_code75_s)
        return now_ms >= deadline_ms and not self._ended_before(deadline_ms) and not self._awaits_verdict(deadline_ms)

    def _ended_before(self, deadline_ms: float) -> bool:
        """The decoder holds a code for 2 s after its end, so it must have been switching up to the deadline."""
        last_switch_ms = self._situation.track.last_switch_ms
        return last_switch_ms is not None and last_switch_ms + LONGEST_LEVEL_MS < deadline_ms

    def _awaits_verdict(self, deadline_ms: float) -> bool:
        """Whether new switching began by the deadline, and may yet turn out to be a code."""
        now_ms, pending_ms = self._situation.now_ms, self._situation.track.pending_since_ms
        if pending_ms is None or pending_ms > deadline_ms:
            return False
        return now_ms - pending_ms < milliseconds(self._settings.t_confirmation_s)
