"""The way back, for an on-board: from an STM's requests to what the driver sees and hears."""

from collections import deque

from stm_atb.core.cab import Button, CabSignal, Display, Lamp, Sound
from stm_atb.etcs.dmi.requests import LAMP_COLOURS, STROKES, look
from stm_atb.etcs.dmi.settings import CAB_SIGNALS, DmiSettings
from stm_atb.etcs.ss058 import Packet
from stm_atb.etcs.ss058.values import DISPLAYED, Colour, Nid, Play

_LAMP_TEXTS = {"": Lamp.ON, "EG": Lamp.EG, "Vv": Lamp.VV, "BD": Lamp.BD}
_MOST_SOUNDS_KEPT = 64


class Screen:
    """The DMI objects of one STM ATB. Objects, icons and sounds that its table does not know have no effect."""

    def __init__(self, settings: DmiSettings) -> None:
        self._settings = settings
        self._indicators: dict[int, Packet] = {}
        self._buttons: dict[int, Packet] = {}
        self._sounds: deque[Sound] = deque(maxlen=_MOST_SOUNDS_KEPT)
        self.display = Display()
        self.rembel = False

    def apply(self, packet: Packet) -> None:
        """Act on STM-32, STM-35 or STM-46. Other packets change nothing."""
        match packet["NID_PACKET"]:
            case Nid.INDICATOR_REQUEST:
                self._indicators.update((item["NID_INDICATOR"], item) for item in packet["items"])
                self._redraw()
            case Nid.BUTTON_REQUEST:
                self._buttons.update((item["NID_BUTTON"], item) for item in packet["items"])
                self._redraw()
            case Nid.SOUND:
                for item in packet["items"]:
                    self._play(item["NID_SOUND"], item["Q_SOUND"])

    def clear(self) -> None:
        """Delete all objects, and silence the rembel."""
        self._indicators.clear()
        self._buttons.clear()
        self.display, self.rembel = Display(), False

    def take_sounds(self) -> list[Sound]:
        """The strokes since the last call."""
        sounds = list(self._sounds)
        self._sounds.clear()
        return sounds

    def _play(self, number: int, play: int) -> None:
        ids = self._settings.sounds
        if number == ids.bel:
            self.rembel = play == Play.CONTINUOUSLY
        elif play == Play.ONCE:
            self._sounds.extend(stroke for stroke, name in STROKES.items() if getattr(ids, name) == number)

    def _redraw(self) -> None:
        settings = self._settings
        signals = tuple(
            CabSignal(self._indicators[number]["X_CAPTION"], colour is Colour.GREEN, lit)
            for number in CAB_SIGNALS
            for colour in (Colour.YELLOW, Colour.GREEN)
            if (lit := self._lit(number, colour)) is not None
        )
        white, red, blue = map(self._lamp, settings.indicator_ids[len(CAB_SIGNALS) :], LAMP_COLOURS)
        shown = [number for number, item in self._buttons.items() if item["M_BUT_ATTRIB"] & DISPLAYED]
        buttons = tuple(button for button in Button if settings.button_id(button) in shown)
        self.display = Display(signals, white, red, blue, buttons)

    def _lamp(self, number: int, colour: Colour) -> Lamp:
        lit = self._lit(number, colour)
        if lit is None:
            return Lamp.HIDDEN
        return _LAMP_TEXTS.get(self._indicators[number]["X_CAPTION"], Lamp.ON) if lit else Lamp.OFF

    def _lit(self, number: int, colour: Colour) -> bool | None:
        """`None` if the indicator is not displayed in that colour."""
        item = self._indicators.get(number)
        if item is not None and item["M_IND_ATTRIB"] & DISPLAYED:
            for lit in (False, True):
                icon, colours = look(self._settings, colour, lit)
                if item["M_IND_ATTRIB"] == colours if self._settings.unified else item["NID_ICON"] == icon:
                    return lit
        return None
