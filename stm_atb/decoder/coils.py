"""How the coils are wired to a recording's or a converter's channels."""

from dataclasses import dataclass

from stm_atb.core.errors import InputError
from stm_atb.core.settings import Settings, setting
from stm_atb.core.train import Cab


@dataclass(frozen=True)
class Coils(Settings):
    full_scale_a: float = setting(500.0, "Peak rail current at digital full scale.", 0.001, 1e6)
    vv_full_scale_a: float | None = setting(None, "The same at the ATBVv tones; as full_scale_a if unset.", 0.001, 1e6)
    channels: tuple[int, ...] | None = setting(
        None, "The channels of the left and right coil, from 1: cab A's, then cab B's. 1,2 and 3,4 if unset."
    )
    invert_right: bool = setting(False, "For coils that are wired the other way round.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.channels is None:
            return
        given = ",".join(map(str, self.channels))
        if len(self.channels) not in (2, 4):
            raise InputError(f"channels must be two or four numbers, L,R or L,R,L,R, not '{given}'")
        if min(self.channels) < 1:
            raise InputError(f"channels count from 1, so they cannot be {given}")
        if any(left == right for left, right in zip(self.channels[::2], self.channels[1::2], strict=True)):
            raise InputError(f"channels {given} give a cab's left and right coil the same channel")

    def by_cab(self, available: int) -> dict[Cab, tuple[int, int]]:
        """The left and right column, from 0, of each cab that has coils among this many channels."""
        if available < 2:
            raise InputError(f"there is {available} channel, and the left and the right coil need one each")
        channels = self.channels or ((1, 2, 3, 4) if available >= 4 else (1, 2))
        if max(channels) > available:
            raise InputError(f"--channels asks for channel {max(channels)}, but there are only {available} channels")
        pairs = zip((Cab.A, Cab.B), channels[::2], channels[1::2], strict=False)
        return {cab: (left - 1, right - 1) for cab, left, right in pairs}
