"""The ATBEG state machine (SRS 8.1). It takes at most one transition in a cycle."""

from stm_atb.atb.activation import RESPONSIBLE
from stm_atb.atb.area import NO_ATB_AREA, Area
from stm_atb.atb.levels import SPEED_CODES
from stm_atb.atb.machine import Table, Transition
from stm_atb.atb.overspeed import BRAKING, CONSTANT, Overspeed
from stm_atb.atb.situation import Situation
from stm_atb.core.events import Cause
from stm_atb.core.verdict import EgState

OFF, INTERVENTION = EgState.OFF, EgState.INTERVENTION
BY_BD_BUTTON = "STMA-2218"


class Atbeg:
    entered_by: Cause
    """The transition that led to the present state, once there has been one."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.settings, self.motion, self.guard = situation.settings, situation.motion, situation.guard
        self.overspeed = Overspeed(situation)
        self.area = Area(situation)
        self.state = self.previous = OFF
        self.commands_brake = False

    def step(self, causes: list[Cause]) -> None:
        self.previous = self.state
        self._watch()
        if row := TABLE.first(self.state, self):
            self.state, self.entered_by = row.target, TABLE.cause(row, self)
            causes.append(self.entered_by)
            self.commands_brake = self.state is INTERVENTION
            self.overspeed.enter(from_no_atb_area=self.previous is NO_ATB_AREA)
            self.area.enter()
            self._watch()
        self.overspeed.ring(self.state)

    def _watch(self) -> None:
        self.overspeed.watch(self.state)
        self.area.watch(self.state)


def _lower_code_too_fast(eg: Atbeg) -> bool:
    guard = eg.guard
    return guard.new_code and guard.speed_kmh < guard.previous_kmh and eg.motion.speed_kmh > guard.with_v_marge_kmh


def speed_against(eg: Atbeg, relation: str, margin_kmh: float) -> str:
    return f"{eg.motion.speed_kmh:.1f} km/h is {relation} {eg.guard.speed_kmh} + {margin_kmh:g} km/h"


def _unbraked(eg: Atbeg, margin_kmh: float) -> str:
    too_fast = speed_against(eg, "above", margin_kmh)
    return f"{too_fast} under {eg.guard.code}, and the driver has not braked for {eg.overspeed.unbraked_s():.2f} s"


def _code75(eg: Atbeg) -> str:
    return f"code75 has been in the track for {(eg.situation.now_ms - eg.situation.track.code_since_ms) / 1000:.2f} s"


Row = Transition[EgState, Atbeg]

# In the order of STMA-10819.
# fmt: off
TABLE = Table(
    "eg_state",
    OFF,
    Row(
        None, (CONSTANT, BRAKING, INTERVENTION, NO_ATB_AREA), OFF, "STMA-7182", "not responsible",
        lambda eg: eg.situation.atb_state is not RESPONSIBLE,
        lambda eg: f"the unit is {eg.situation.atb_state}",
    ),
    Row(
        1, (OFF,), NO_ATB_AREA, "STMA-2181", "responsible after Tcode75 of code75",
        lambda eg: eg.situation.atb_state is RESPONSIBLE and eg.area.code75_at_activation(),
        lambda eg: f"the unit is responsible, and {_code75(eg)}",
    ),
    Row(
        1, (OFF,), CONSTANT, "STMA-2181", "responsible",
        lambda eg: eg.situation.atb_state is RESPONSIBLE,
        lambda eg: f"the unit is responsible, and guards {eg.guard.speed_kmh} km/h under {eg.situation.track.code}",
    ),
    Row(
        6, (CONSTANT,), NO_ATB_AREA, "STMA-2217", "code75 for Tcode75",
        lambda eg: eg.area.code75_in_this_state(),
        _code75,
    ),
    Row(
        6, (CONSTANT,), NO_ATB_AREA, BY_BD_BUTTON, "BD button held at standstill",
        lambda eg: eg.settings.q_buiten_dienst and eg.area.button_held(),
        lambda eg: f"the BD button was held for {eg.settings.t_operate_bd_s:g} s at standstill",
    ),
    Row(
        4, (CONSTANT,), INTERVENTION, "STMA-2201", "above V_marge, unbraked for T_warning_constant",
        lambda eg: eg.overspeed.warning_ignored(),
        lambda eg: _unbraked(eg, eg.guard.levels.v_marge_kmh),
    ),
    Row(
        2, (CONSTANT,), BRAKING, "STMA-2220", "lower code, above V_marge",
        _lower_code_too_fast,
        lambda eg: f"{eg.situation.track.code} lowers the guarded speed from {eg.guard.previous_kmh} km/h, "
                   f"and {speed_against(eg, 'above', eg.guard.levels.v_marge_kmh)}",
    ),
    Row(
        7, (BRAKING,), NO_ATB_AREA, "STMA-2217", "code75 for Tcode75",
        lambda eg: eg.area.code75_in_this_state(),
        _code75,
    ),
    Row(
        5, (BRAKING,), INTERVENTION, "STMA-2203", "above Vlos, unbraked for the response time",
        lambda eg: eg.overspeed.response_missed(),
        lambda eg: _unbraked(eg, eg.guard.levels.v_los_kmh),
    ),
    Row(
        3, (BRAKING,), CONSTANT, "STMA-2221", "below V_marge",
        lambda eg: eg.motion.speed_kmh < eg.guard.with_v_marge_kmh,
        lambda eg: speed_against(eg, "below", eg.guard.levels.v_marge_kmh),
    ),
    Row(
        3, (BRAKING,), CONSTANT, "STMA-2221", "below Vlos for Tlos",
        lambda eg: eg.overspeed.t_los_over(),
        lambda eg: f"{speed_against(eg, 'below', eg.guard.levels.v_los_kmh)}, "
                   f"and has been for {eg.settings.t_los_s:g} s",
    ),
    Row(
        8, (NO_ATB_AREA,), BRAKING, "STMA-2213", "attention and a code",
        lambda eg: eg.area.attention_pushed and eg.area.code_seen,
        lambda eg: f"a code was found, and the attention button was pushed {eg.area.since_attention_s():.2f} s ago",
    ),
    Row(
        8, (NO_ATB_AREA,), BRAKING, "STMA-2213", "a code at standstill",
        lambda eg: eg.situation.track.code in SPEED_CODES and eg.motion.standstill,
        lambda eg: f"{eg.situation.track.code} is in the track at standstill",
    ),
    Row(
        8, (NO_ATB_AREA,), BRAKING, "STMA-2213", "attention held at standstill",
        lambda eg: eg.area.button_held(),
        lambda eg: f"the attention button was held for {eg.settings.t_operate_bd_s:g} s at standstill",
    ),
    Row(
        9, (NO_ATB_AREA,), INTERVENTION, "STMA-2214", "no code after attention",
        lambda eg: eg.area.code_overdue(),
        lambda eg: f"no code has followed the attention button in {eg.area.since_attention_s():.2f} s",
    ),
    Row(
        9, (NO_ATB_AREA,), INTERVENTION, "STMA-2214", "no attention after a code",
        lambda eg: eg.area.attention_overdue(),
        lambda eg: f"a code has been in the track for {eg.area.since_code_s():.2f} s without the attention button",
    ),
    Row(
        10, (INTERVENTION,), CONSTANT, "STMA-2207", "release at standstill",
        lambda eg: eg.situation.released_at_standstill(),
        lambda eg: "the release button was operated at standstill",
    ),
)
# fmt: on
