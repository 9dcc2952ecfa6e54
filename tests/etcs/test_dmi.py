"""ATB's objects on the customisable and the unified DMI (SUBSET-035 chapter 13, SRS chapter 4)."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stm_atb.core.cab import Button, CabSignal, Display, Lamp, Sound
from stm_atb.core.errors import InputError
from stm_atb.etcs.dmi import DmiSettings, Screen, Service, button_request, indicator_request, sound_commands
from stm_atb.etcs.dmi.settings import (
    ButtonCaptions,
    ButtonIds,
    ButtonPositions,
    IconIds,
    LampIds,
    SoundIds,
    UnifiedButtons,
)
from stm_atb.etcs.dmi.table import configuration_table
from stm_atb.etcs.ss058 import decode, encode
from stm_atb.files.toml import convert

CUSTOMISABLE, UNIFIED = DmiSettings(), DmiSettings(Service.UNIFIED)
REPLACED = DmiSettings(
    lamps=LampIds(22, 23, 24),
    buttons=ButtonIds(200, 100, 1),
    button_positions=ButtonPositions(9, 8, 7),
    icons=IconIds(*range(110, 100, -1)),
    sounds=SoundIds(*range(55, 50, -1)),
)
SIGNALS = (CabSignal("4", False, False), CabSignal("8", False, True), CabSignal("14", True, False))
DISPLAY = Display(SIGNALS, Lamp.ON, Lamp.VV, Lamp.OFF)
GREEN = Display((CabSignal("4", True, True),), Lamp.OFF, Lamp.OFF, Lamp.BD)


def shown(settings, display):
    """Id, icon file and caption of each displayed indicator, as an on-board with the table finds them."""
    files = {row["id"]: row["file"] for row in configuration_table(settings)["icons"]}
    items = [item for item in indicator_request(settings, display)["items"] if item["M_IND_ATTRIB"] >> 9]
    return [(item["NID_INDICATOR"], files[item["NID_ICON"]].removesuffix(".bmp"), item["X_CAPTION"]) for item in items]


def overlap(one, other):
    return all(
        one[start] < other[start] + other[size] and other[start] < one[start] + one[size]
        for start, size in (("x", "width"), ("y", "height"))
    )


@pytest.mark.stma(2719, 2231, 2232, 2234, 2805, 3271)
@pytest.mark.parametrize(("settings", "lamps"), [(CUSTOMISABLE, (7, 8, 9)), (REPLACED, (22, 23, 24))])
def test_indicators_name_the_icons_of_the_table(settings, lamps):
    white, red, blue = lamps
    signals = [(1, "yellow-off", "4"), (2, "yellow-on", "8"), (3, "green-off", "14")]
    assert shown(settings, DISPLAY) == [
        *signals,
        (white, "white-on", ""),
        (red, "red-on", "Vv"),
        (blue, "blue-off", ""),
    ]
    lit_blue = [(white, "white-off", ""), (red, "red-off", ""), (blue, "blue-on", "BD")]
    assert shown(settings, GREEN) == [(1, "green-on", "4"), *lit_blue]
    assert shown(settings, Display()) == []


@pytest.mark.stma(2233, 15063, 2719)
@pytest.mark.parametrize("settings", [CUSTOMISABLE, REPLACED])
@pytest.mark.parametrize("technology", ["touch_screen", "soft_key"])
def test_every_object_has_its_own_fixed_place_in_the_table(settings, technology):
    table = configuration_table(settings)
    indicators, buttons = (table[f"{technology}_{kind}_positions"] for kind in ("indicator", "button"))
    for display in (DISPLAY, Display(buttons=tuple(Button))):
        sent = [(item["NID_INDICATOR"], item["NID_INDPOS"]) for item in indicator_request(settings, display)["items"]]
        assert sent == [(row["id"], row["id"]) for row in table["indicators"]]
        assert [position for _, position in sent] == [row["id"] for row in indicators]
        sent = [(item["NID_BUTTON"], item["NID_BUTPOS"]) for item in button_request(settings, display.buttons)["items"]]
        assert sent == [(row["id"], area["id"]) for row, area in zip(table["buttons"], buttons, strict=True)]
    assert not any(overlap(*pair) for pair in combinations(indicators + buttons, 2))
    for area in indicators + buttons:  # SUBSET-035 13.5.1.2
        assert 1 <= area["id"] <= 24
        assert 0 <= area["x"] <= area["x"] + area["width"] - 8 <= 632
        assert 0 <= area["y"] <= area["y"] + area["height"] - 8 <= 472
    assert [area.get("soft_key") for area in buttons] == (["F8", "F9", "F10"] if "key" in technology else [None] * 3)


@pytest.mark.stma(2719, 2787, 2788, 2789, 2790, 2791)
@pytest.mark.parametrize("settings", [CUSTOMISABLE, REPLACED])
@pytest.mark.parametrize(
    ("strokes", "rembel", "expected"),
    [
        ([Sound.GONG], None, [("gong.wav", 1)]),
        ([Sound.BD_SIGNAL], None, [("bd-signal.wav", 1)]),
        ([], True, [("bel.wav", 2)]),
        ([], False, [("bel.wav", 0), ("bel-damping.wav", 1)]),
        ([Sound.LOSBEL], False, [("bel.wav", 0), ("losbel.wav", 1)]),
    ],
)
def test_sounds_name_the_files_of_the_table(settings, strokes, rembel, expected):
    files = {row["id"]: row["file"] for row in configuration_table(settings)["sounds"]}
    (command,) = sound_commands(settings, strokes, rembel)
    assert [(files[item["NID_SOUND"]], item["Q_SOUND"]) for item in command["items"]] == expected
    assert not any(item["items"] for item in command["items"])


def test_the_unified_dmi_gets_colours_and_captions_in_place_of_icons():
    items = indicator_request(UNIFIED, DISPLAY)["items"]
    assert {item["NID_ICON"] for item in items} == {0}
    # SUBSET-058 8.1.27: displayed, phase, flashing, background and text colour.
    assert [(item["NID_INDPOS"], item["M_IND_ATTRIB"], item["X_CAPTION"]) for item in items] == [
        (10, 0b1_0_00_000_101, "4"),
        (11, 0b1_0_00_101_000, "8"),
        (12, 0b1_0_00_000_100, "14"),
        (13, 0, ""),
        (14, 0, ""),
        (15, 0, ""),
        (17, 0b1_0_00_001_000, ""),
        (18, 0b1_0_00_010_001, "Vv"),
        (19, 0b1_0_00_000_011, ""),
    ]
    buttons = button_request(UNIFIED, tuple(Button))["items"]
    assert [(item["NID_BUTPOS"], item["X_CAPTION"]) for item in buttons] == [(3, "Ontgr."), (4, "Att."), (5, "BD")]


@pytest.mark.stma(2788, 2789)
@pytest.mark.parametrize(
    ("stroke", "starts_ms"),
    [(Sound.GONG, [0]), (Sound.BD_SIGNAL, [0, 800, 1600, 2400, 3200]), (Sound.LOSBEL, [0, 600, 1200])],
)
def test_the_unified_dmi_gets_the_rhythm_of_each_sound_as_segments(stroke, starts_ms):
    segments = sound_commands(UNIFIED, [stroke], None)[0]["items"][0]["items"]
    lengths_ms = [100 * segment["T_SOUND"] for segment in segments]
    assert [sum(lengths_ms[:place]) for place, segment in enumerate(segments) if segment["M_FREQ"]] == starts_ms


def test_a_file_that_moves_one_indicator_leaves_the_others():
    settings = convert({"service": "unified", "unified_indicators": {"white": 16}}, DmiSettings, "file")
    assert [item["NID_INDPOS"] for item in indicator_request(settings, DISPLAY)["items"]] == [*range(10, 17), 18, 19]


def test_the_unified_rembel_has_a_tone_to_start_and_none_to_stop():
    (start,), (stop,) = (sound_commands(UNIFIED, [], rembel)[0]["items"] for rembel in (True, False))
    assert (start["Q_SOUND"], start["items"]) == (2, [{"M_FREQ": 50, "T_SOUND": 10}])
    assert stop == {"NID_SOUND": start["NID_SOUND"], "Q_SOUND": 0, "items": []}


DISPLAYS = st.builds(
    Display,
    st.lists(st.builds(CabSignal, st.integers(1, 16).map(str), st.booleans(), st.booleans()), max_size=6).map(tuple),
    *(st.sampled_from([Lamp.HIDDEN, Lamp.OFF, *lit]) for lit in ([Lamp.ON], [Lamp.EG, Lamp.VV], [Lamp.BD, Lamp.VV])),
    st.sets(st.sampled_from(Button)).map(lambda chosen: tuple(button for button in Button if button in chosen)),
)


@given(
    st.sampled_from([CUSTOMISABLE, UNIFIED, REPLACED]),
    st.lists(st.tuples(DISPLAYS, st.sets(st.sampled_from(Sound)), st.booleans()), min_size=1, max_size=2),
)
def test_a_screen_shows_and_plays_what_was_requested(settings, moments):
    screen = Screen(settings)
    for display, strokes, rembel in moments:
        objects = [indicator_request(settings, display), button_request(settings, display.buttons)]
        for packet in objects + sound_commands(settings, list(strokes), rembel):
            screen.apply(decode(encode({"nid_stm": 1, "packets": [packet]}))["packets"][0])
        assert (screen.display, sorted(screen.take_sounds()), screen.rembel) == (display, sorted(strokes), rembel)
    screen.clear()
    assert (screen.display, screen.take_sounds(), screen.rembel) == (Display(), [], False)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: LampIds(white=6), "white must be between 7 and 24"),
        (lambda: IconIds(red_on=1), "yellow_off and red_on are both 1"),
        (lambda: ButtonCaptions(bd="buiten dienst"), "bd must be at most 12 characters"),
        (lambda: ButtonCaptions(bd="€"), "one or two UTF-8 bytes"),
        (lambda: DmiSettings(lamps=LampIds(red=11)), "button_positions.attention is 11"),
        (lambda: DmiSettings(unified_buttons=UnifiedButtons(bd=8)), "bd is in the area of indicator position 10"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_that_cannot_work_is_refused(make, complaint):
    with pytest.raises(InputError, match=complaint):
        make()
