"""All that the state machines read in one cycle."""

from stm_atb.atb.activation import INACTIVE
from stm_atb.atb.brakes import BrakeDetection
from stm_atb.atb.curve import BrakeModel
from stm_atb.atb.levels import Guard, SpeedLevels
from stm_atb.atb.motion import Motion
from stm_atb.atb.settings import SupervisionSettings
from stm_atb.core.cab import Button
from stm_atb.core.events import Fault
from stm_atb.core.track import TrackStatus
from stm_atb.core.train import BrakeInputs, BrakePosition, EtcsStatus, TrainData

EB_BUDGET_MS = 300
"""What the times of the SRS leave for ETCS to command the brake (STMA-2202)."""

_UNKNOWN_TRAIN = TrainData(30, 0, 0, BrakePosition.FREIGHT_P, 0, 0)
"""Stands in until there is train data: 30 km/h under every code. `Health` refuses to be responsible for it."""
_RELEASE = Button.RELEASE


class Situation:
    def __init__(self, settings: SupervisionSettings) -> None:
        self.settings = settings
        self.now_ms = 0
        self.atb_state = INACTIVE
        self.etcs = EtcsStatus()
        self.track = TrackStatus()
        self.motion = Motion(settings)
        self.brakes = BrakeDetection(settings)
        self._configure(self.etcs)
        self.guard = Guard(settings, self.levels)

    def step(self, now_ms: int, etcs: EtcsStatus, track: TrackStatus, brakes: BrakeInputs, faults: list[Fault]) -> None:
        self.now_ms, self.etcs, self.track = now_ms, etcs, track
        if (etcs.train, etcs.eb_max_delay_ms) != self._configured_for:
            self._configure(etcs)
        self.motion.step(etcs.odometry, etcs.cab)
        self.brakes.step(now_ms, brakes, faults)
        self.guard.step(now_ms, track, self.levels)

    def released_at_standstill(self) -> bool:
        """The release button is down, or was since the last cycle, and the train stands."""
        etcs = self.etcs
        return self.motion.standstill and (_RELEASE in etcs.buttons_down or _RELEASE in etcs.buttons_pushed)

    def _configure(self, etcs: EtcsStatus) -> None:
        self._configured_for = etcs.train, etcs.eb_max_delay_ms
        train = etcs.train or _UNKNOWN_TRAIN
        # An on-board that has not stated its delay earns the driver no time.
        unstated_ms = max(EB_BUDGET_MS, self.settings.eb_delay_limit_ms)
        self.eb_delay_ms = unstated_ms if etcs.eb_max_delay_ms is None else etcs.eb_max_delay_ms
        self.levels = SpeedLevels(self.settings, train)
        self.brake_model = BrakeModel(self.settings, train, self.eb_delay_ms)
