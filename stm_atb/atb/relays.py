"""The sounds as closings of the gong and bell contacts (STMA-2764, STMA-14963)."""

from typing import NamedTuple

from stm_atb.core.cab import Sound


class Pattern(NamedTuple):
    on_bell: bool
    strokes: int
    closed_ms: int
    every_ms: int


PATTERNS = {
    Sound.GONG: Pattern(on_bell=False, strokes=1, closed_ms=100, every_ms=100),  # STMA-2787
    Sound.BD_SIGNAL: Pattern(on_bell=False, strokes=5, closed_ms=100, every_ms=800),  # STMA-2788
    Sound.LOSBEL: Pattern(on_bell=True, strokes=3, closed_ms=300, every_ms=600),  # STMA-2789
}


class Relays:
    """Each sound runs to its end, and a contact is closed while any sound closes it. Only the rembel cuts one short."""

    def __init__(self) -> None:
        self._started_ms: dict[Sound, int] = {}

    def step(self, now_ms: int, sounds: tuple[Sound, ...], rembel: bool) -> tuple[bool, bool]:
        """Whether the gong contact and the bell contact are closed."""
        gong, bell = False, rembel  # STMA-2241, STMA-2242
        for sound in sounds:
            self._started_ms[sound] = now_ms
        for sound, started_ms in tuple(self._started_ms.items()):
            pattern = PATTERNS[sound]
            stroke, into_ms = divmod(now_ms - started_ms, pattern.every_ms)
            if stroke >= pattern.strokes or (pattern.on_bell and rembel):
                del self._started_ms[sound]
            elif into_ms < pattern.closed_ms:
                gong, bell = (gong, True) if pattern.on_bell else (True, bell)
        return gong, bell

    def silence(self) -> None:
        self._started_ms.clear()
