"""The speed levels and margins of one train (SRS 3.3), and the speed that is guarded now."""

from stm_atb.atb.settings import SupervisionSettings
from stm_atb.core.track import EgCode, TrackStatus
from stm_atb.core.train import BrakePosition, TrainData

NO_CODE, CODE75 = EgCode.NO_CODE, EgCode.CODE75
SPEED_CODES = frozenset(EgCode) - {NO_CODE, CODE75}
LOW_BRAKING_KMH = 30


class SpeedLevels:
    def __init__(self, settings: SupervisionSettings, train: TrainData) -> None:
        limit_kmh = min(int(train.max_speed_kmh), settings.brake_table.speed_kmh(train))  # STMA-2809
        levels = {
            EgCode.CODE96: settings.code96_kmh,
            EgCode.CODE120: settings.code120_kmh,
            EgCode.CODE147: settings.code147_kmh,
            EgCode.CODE180: settings.code180_kmh,
            EgCode.CODE220: settings.code220_kmh,
            NO_CODE: settings.no_code_kmh,
        }
        if train.brake_percentage < settings.low_braking_percentage:  # STMA-2865
            levels[NO_CODE] = min(levels[NO_CODE], LOW_BRAKING_KMH)
        self.limited = frozenset(code for code, kmh in levels.items() if kmh > limit_kmh)
        """The codes that allow more than this train may run."""
        self.by_code = {code: min(kmh, limit_kmh) for code, kmh in levels.items()}
        self.ascending = tuple(sorted(set(self.by_code.values())))  # STMA-2805, STMA-2810
        self.entry_kmh = min(settings.max_entry_speed_kmh, limit_kmh)  # STMA-2180

        passenger = train.brake_position is BrakePosition.PASSENGER_P
        well_braked = passenger and train.brake_percentage >= settings.v_marge_brake_percentage
        self.v_marge_kmh = settings.v_marge_passenger_kmh if well_braked else settings.v_marge_other_kmh
        freight_g = train.brake_position is BrakePosition.FREIGHT_G
        self.v_los_kmh = settings.v_los_freight_g_kmh if freight_g else settings.v_los_other_kmh


class Guard:
    """The guarded speed, from the code and the train's levels (STMA-2249), and how it changed in this cycle."""

    def __init__(self, settings: SupervisionSettings, levels: SpeedLevels) -> None:
        self._code75_keeps_speed = settings.q_buiten_dienst
        self.code = NO_CODE
        """The code whose level is guarded. Never code75, which has no speed of its own."""
        self.since_ms = 0
        """When that code began in the track, or when new train data last moved its level."""
        self.new_code = False
        self.speed_kmh = self.previous_kmh = levels.by_code[NO_CODE]
        self._set_limits(levels)

    def step(self, now_ms: int, track: TrackStatus, levels: SpeedLevels) -> None:
        code = track.code
        if code is CODE75:
            code = self.code if self._code75_keeps_speed else NO_CODE
        self.previous_kmh = self.speed_kmh
        self.new_code = code is not self.code
        if self.new_code or levels is not self.levels:
            self.code, self.speed_kmh = code, levels.by_code[code]
            self._set_limits(levels)
            if self.new_code:
                self.since_ms = track.code_since_ms
            elif self.speed_kmh != self.previous_kmh:
                self.since_ms = now_ms

    def _set_limits(self, levels: SpeedLevels) -> None:
        self.levels = levels
        self.with_v_marge_kmh = self.speed_kmh + levels.v_marge_kmh
        self.with_v_los_kmh = self.speed_kmh + levels.v_los_kmh
