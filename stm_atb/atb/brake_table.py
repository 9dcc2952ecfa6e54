"""The least brake percentage that a train needs for each speed."""

from dataclasses import dataclass, fields

from stm_atb.core.errors import InputError
from stm_atb.core.settings import Settings, setting
from stm_atb.core.train import BrakePosition, TrainData

Column = tuple[tuple[int, int], ...]
"""Pairs of speed in km/h and least brake percentage."""

BELOW_THE_TABLE_KMH = 30
MAX_ROWS = 100

# Regeling spoorverkeer, annex 2, table 1, in its text of 2015. Of speeds with one percentage, the highest is listed.
_UP_TO_90 = ((50, 30), (55, 36), (75, 46), (85, 54), (90, 55))
_GENERAL = (
    *_UP_TO_90,
    *((95, 56), (100, 65), (105, 69), (110, 76), (115, 83), (120, 91), (125, 102)),
    *((135, 113), (140, 119), (145, 129), (150, 139), (155, 149), (160, 160)),
)
_OVER_500_M = (*_UP_TO_90, (95, 59), (100, 69), (105, 73), (110, 80), (115, 88), (120, 96))
_OVER_600_M = (*_UP_TO_90, (95, 62), (100, 72), (105, 76), (110, 84), (115, 92), (120, 100))
_FREIGHT_G = (*_UP_TO_90, (95, 63))


@dataclass(frozen=True)
class BrakeTable(Settings):
    general: Column = setting(_GENERAL, "[km/h, least brake percentage] for passenger trains and short freight in P")
    freight_p_over_500m: Column = setting(_OVER_500_M, "The same for freight trains in P over 500 m")
    freight_p_over_600m: Column = setting(_OVER_600_M, "The same for freight trains in P over 600 m")
    freight_g: Column = setting(_FREIGHT_G, "The same for freight trains in G")

    def __post_init__(self) -> None:
        for column in fields(self):
            _check(column.name, getattr(self, column.name))

    def speed_kmh(self, train: TrainData) -> int:
        """The highest speed whose percentage the train reaches."""
        reached = (kmh for kmh, least in self._column(train) if train.brake_percentage >= least)
        return max(reached, default=BELOW_THE_TABLE_KMH)

    def _column(self, train: TrainData) -> Column:
        if train.brake_position is BrakePosition.FREIGHT_G:
            return self.freight_g
        if train.brake_position is BrakePosition.PASSENGER_P or train.length_m <= 500:
            return self.general
        return self.freight_p_over_500m if train.length_m <= 600 else self.freight_p_over_600m


def _check(name: str, column: Column) -> None:
    if not 1 <= len(column) <= MAX_ROWS:
        raise InputError(f"{name} must have between 1 and {MAX_ROWS} rows, not {len(column)}")
    slower_kmh, slower_least = 0, 0
    for kmh, least in column:
        if not (BELOW_THE_TABLE_KMH <= kmh <= 200 and least <= 250):
            raise InputError(f"{name} has [{kmh}, {least}]: speeds run from 30 to 200 km/h, and percentages to 250")
        if kmh <= slower_kmh or least < slower_least:
            raise InputError(f"{name} has [{kmh}, {least}] out of order: speeds must rise, and percentages not fall")
        slower_kmh, slower_least = kmh, least
