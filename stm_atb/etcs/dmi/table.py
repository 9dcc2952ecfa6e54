"""The customisable DMI's configuration table (SUBSET-035 13.5.1.2, STMA-2719), which an on-board is loaded with.

The geometry is this project's own. It is meant for the planning area, which ETCS leaves empty in level NTC.
"""

from dataclasses import asdict
from typing import Any

from stm_atb.core.cab import Button
from stm_atb.etcs.dmi.settings import CAB_SIGNALS, DmiSettings
from stm_atb.etcs.ss058.values import NID_STM_ATB

FORMAT = 1
ICON_CELLS = 38

_LEFT, _PITCH = 338, 40
_TOUCH_TOP, _SOFT_KEY_TOP = 35, 20
_LAMP_ROW = 60
_SOFT_KEYS = (8, 9, 10)
_SOFT_KEY_WIDTH = 64

Row = dict[str, Any]


def icon_file(name: str) -> str:
    return f"{name.replace('_', '-')}.bmp"


def sound_file(name: str) -> str:
    return f"{name.replace('_', '-')}.wav"


def configuration_table(settings: DmiSettings) -> Row:
    """Places and sizes are in cells of the 640 by 480 display."""
    names = [*(f"cab-signal-{number}" for number in CAB_SIGNALS), "white-lamp", "red-lamp", "blue-lamp"]
    touch_buttons, soft_key_buttons = [], []
    for place, (button, key) in enumerate(zip(Button, _SOFT_KEYS, strict=True)):
        number = getattr(settings.button_positions, button)
        touch_buttons.append(_area(number, _LEFT + 2 * _PITCH * place, 200, 2 * _PITCH - 2, 50))
        area = _area(number, (key - 1) * _SOFT_KEY_WIDTH, 430, _SOFT_KEY_WIDTH, 50)
        soft_key_buttons.append({**area, "soft_key": f"F{key}"})
    return {
        "format": FORMAT,
        "nid_stm": NID_STM_ATB,
        "etcs_speed_and_distance_supervision": True,
        "etcs_speed_dial_range": "same as ETCS",
        "slow_flashing_hz": 1.0,
        "fast_flashing_hz": 2.0,
        "flashing_style": "whole area",
        "moved_areas": [],
        "indicators": [_text(number, name, 18) for number, name in zip(settings.indicator_ids, names, strict=True)],
        "touch_screen_indicator_positions": _indicator_positions(settings, _TOUCH_TOP),
        "soft_key_indicator_positions": _indicator_positions(settings, _SOFT_KEY_TOP),
        "buttons": [_text(settings.button_id(button), button.value, 12) for button in Button],
        "touch_screen_button_positions": touch_buttons,
        "soft_key_button_positions": soft_key_buttons,
        "icons": [
            {"id": number, "file": icon_file(name), "text_upon_icon": not name.startswith("white")}
            for name, number in asdict(settings.icons).items()
        ],
        "sounds": [{"id": number, "file": sound_file(name)} for name, number in asdict(settings.sounds).items()],
    }


def _text(number: int, name: str, font_size: int) -> Row:
    alignment = {"horizontal_alignment": "centred", "vertical_alignment": "centred"}
    return {"id": number, "name": name, "font_size": font_size, **alignment}


def _area(number: int, x: int, y: int, width: int, height: int) -> Row:
    return {"id": number, "x": x, "y": y, "width": width, "height": height}


def _indicator_positions(settings: DmiSettings, top: int) -> list[Row]:
    """The cab signals in a row, and under them the lamps, each over a button."""
    corners = [(_LEFT + _PITCH * place, top) for place in range(len(CAB_SIGNALS))]
    corners += [(_LEFT + _PITCH // 2 + 2 * _PITCH * place, top + _LAMP_ROW) for place in range(3)]
    rows = zip(settings.indicator_ids, corners, strict=True)
    return [_area(number, x, y, ICON_CELLS, ICON_CELLS) for number, (x, y) in rows]
