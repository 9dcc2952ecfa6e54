"""Two minutes of track, made from their number alone, so that any finding can be made again."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from tools.decoder_campaign.disturbances import CONDITIONS, disturb, draw_placement
from tools.decoder_campaign.line import Beacon, Section, draw_beacons, draw_sections
from tools.decoder_campaign.waves import FRAMES, Wave

FULL_SCALE_A = 500.0


@dataclass(frozen=True)
class Run:
    number: int
    condition: str
    placement: dict[str, str]
    coded: bool
    sections: list[Section]
    beacons: list[Beacon]

    @classmethod
    def draw(cls, number: int) -> "Run":
        """The conditions take turns, and every tenth run has no code of its own."""
        rng = np.random.default_rng([number, 0])
        condition, coded = CONDITIONS[number % len(CONDITIONS)], number % 10 != 9
        placement = draw_placement(rng, condition)
        return cls(number, condition, placement, coded, draw_sections(rng, coded), draw_beacons(rng))

    def frames(self) -> NDArray[np.int16]:
        """As a 16-bit recording would hold them."""
        rng = np.random.default_rng([self.number, 1])
        rails = _converter_noise().copy()
        for section in self.sections:
            section.add_to(rails, rng)
        for beacon in self.beacons:
            beacon.add_to(rails, rng)
        disturb(rails, self.placement, rng)
        rails *= np.float32(32768 / FULL_SCALE_A)
        left, right = np.clip(rails, -32768, 32767, out=rails).astype(np.int16).view(np.uint16)
        pairs = right.astype("<u4")  # interleaving by arithmetic is several times faster than by copying
        pairs <<= 16
        pairs |= left
        frames: NDArray[np.int16] = pairs.view("<i2").reshape(-1, 2)
        return frames


@cache
def _converter_noise() -> Wave:
    """0.05 A on an offset of 2 A. It is far below all else, so every run can have the same."""
    return 2 + 0.05 * np.random.default_rng(0).standard_normal((2, FRAMES), np.float32)
