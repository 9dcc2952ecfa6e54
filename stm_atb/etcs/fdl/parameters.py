"""The bus parameters of a station. The defaults are those of SUBSET-035 6.1.1.3."""

from typing import NamedTuple

MIN_RESPONDER_DELAY_BITS = 11
MAX_RESPONDER_DELAY_BITS = 150
IDLE_BITS = 37
"""The silence before a request or a token: 33 bits to synchronise on, and the margin that TSET and TQUI give."""
RETRIES = 1


class Parameters(NamedTuple):
    bitrate: int = 1_500_000
    slot_us: int = 200
    target_rotation_us: int = 20_000
    gap_factor: int = 10
    highest_address: int = 126
    token_pause_us: int = 0
    """How long a station with nothing to send keeps the token. It is cut to a quarter of the slot time."""
    peers: tuple[int, ...] = ()
    """Masters that are looked for more often than the other addresses."""

    def bits_us(self, bits: int) -> int:
        return -(-bits * 1_000_000 // self.bitrate)
