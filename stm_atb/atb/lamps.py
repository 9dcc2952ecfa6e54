"""Cab signals, lamps and buttons (SRS chapters 4, 6 and 7, and 8.5.2)."""

from functools import lru_cache

from stm_atb.atb.activation import INACTIVE, PREPARING
from stm_atb.atb.area import NO_ATB_AREA
from stm_atb.atb.atbeg import Atbeg
from stm_atb.atb.atbvv import OVERRIDDEN, Atbvv
from stm_atb.atb.levels import CODE75
from stm_atb.atb.situation import Situation
from stm_atb.core.cab import Button, CabSignal, Display, Lamp
from stm_atb.core.settings import milliseconds

_HIDDEN, _OFF, _EG, _VV, _BD = Lamp.HIDDEN, Lamp.OFF, Lamp.EG, Lamp.VV, Lamp.BD
_NOTHING = Display()


def display(situation: Situation, eg: Atbeg, vv: Atbvv) -> Display:
    if situation.atb_state is INACTIVE:  # STMA-3263, STMA-3264, STMA-3274, STMA-14968, STMA-3275
        return _NOTHING
    levels_kmh = () if eg.state is NO_ATB_AREA else situation.levels.ascending  # STMA-2227, STMA-3250
    red = _EG if eg.commands_brake else _VV if vv.commands_brake else _OFF  # STMA-2840
    blue = _blue_lamp(situation, eg, vv)
    return _display(levels_kmh, situation.guard.speed_kmh, situation.brakes.driver_brakes, red, blue)


def _blue_lamp(situation: Situation, eg: Atbeg, vv: Atbvv) -> Lamp:
    settings, track = situation.settings, situation.track
    if situation.atb_state is PREPARING:  # STMA-14967
        overridden = situation.etcs.override
        code75_ms = situation.now_ms - track.code_since_ms
        no_atb = track.code is CODE75 and code75_ms >= milliseconds(settings.t_code75_lamp_s)
    else:  # STMA-14978
        overridden = vv.state is OVERRIDDEN
        no_atb = eg.state is NO_ATB_AREA and not eg.area.attention_pushed
    if overridden:
        return _VV
    if not settings.q_buiten_dienst:  # STMA-15057
        return _HIDDEN
    return _BD if no_atb else _OFF


@lru_cache
def _display(levels_kmh: tuple[int, ...], guarded_kmh: int, driver_brakes: bool, red: Lamp, blue: Lamp) -> Display:
    # STMA-2231, STMA-2232, STMA-2234
    cab_signals = tuple(CabSignal(str(kmh // 10), kmh == levels_kmh[-1], kmh == guarded_kmh) for kmh in levels_kmh)
    white = Lamp.ON if driver_brakes else _OFF  # STMA-2229
    return Display(cab_signals, white, red, blue, tuple(Button))  # STMA-3279
