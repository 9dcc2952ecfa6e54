"""Whether the driver brakes, from three kinds of input of which any may be missing or broken (SRS 2.2)."""

import math
from typing import Literal

from stm_atb.atb.settings import SupervisionSettings
from stm_atb.core.events import Fault
from stm_atb.core.settings import milliseconds
from stm_atb.core.train import BrakeInputs

Reading = Literal["applied", "released", "dead", "contradictory", "unsteady"]

DEBOUNCE_MS = 50
"""A reading counts once it has stood this long: two cycles in a row, so within 100 ms of the change on the wire."""
UNSTEADY_MS = 250
"""An input that chatters this long is faulty. Otherwise chatter would keep its last reading for ever."""

_PAIR: dict[tuple[bool, bool], Reading] = {
    (True, False): "applied",
    (False, True): "released",
    (False, False): "dead",
    (True, True): "contradictory",
}


class _Input:
    """One redundant input, debounced. It starts as "dead", so one that is not wired never changes and is no fault."""

    def __init__(self, fault_id: str, rule: str, what: str, dead: str, contradictory: str) -> None:
        problems = {"dead": dead, "contradictory": contradictory, "unsteady": "keep changing"}
        self._faults = {
            reading: Fault(fault_id, f"{what} {problem}, which counts as not braking", rule)
            for reading, problem in problems.items()
        }
        self.reading: Reading = "dead"
        self.settled = True
        self._raw: Reading = "dead"
        self._raw_since_ms = self._unsettled_since_ms = 0

    def step(self, now_ms: int, raw: Reading, faults: list[Fault]) -> None:
        if raw != self._raw:
            if self.settled:
                self._unsettled_since_ms = now_ms
            self._raw, self._raw_since_ms, self.settled = raw, now_ms, False
            if now_ms - self._unsettled_since_ms >= UNSTEADY_MS:
                self._accept("unsteady", faults)
        elif now_ms - self._raw_since_ms >= DEBOUNCE_MS:
            self.settled = True
            self._accept(raw, faults)

    def _accept(self, reading: Reading, faults: list[Fault]) -> None:
        if reading != self.reading and reading in self._faults:
            faults.append(self._faults[reading])
        self.reading = reading


class BrakeDetection:
    def __init__(self, settings: SupervisionSettings) -> None:
        self._settings = settings
        pair = ("are both low", "are both high")
        self._handle = _Input("brake-handle-input", "STMA-3301", "the brake handle lines", *pair)
        self._sufficient = _Input("brakes-sufficient-input", "STMA-3304", "the brakes sufficient lines", *pair)
        self._pipe = _Input(
            "brake-pipe-input",
            "STMA-7821",
            "the brake pipe pressures",
            "are both out of range",
            f"are more than {settings.pipe_difference_bar:g} bar apart, or one is out of range",
        )
        self._settled_on: BrakeInputs | None = None
        self._applied = False
        self._pulse_until_ms = -math.inf
        self.driver_brakes = False
        self.released_ms = -math.inf
        """When the driver last stopped braking."""

    def step(self, now_ms: int, inputs: BrakeInputs, faults: list[Fault]) -> None:
        if inputs != self._settled_on:
            self._read(now_ms, inputs, faults)
        brakes = self._applied or now_ms < self._pulse_until_ms  # STMA-2761
        if self.driver_brakes and not brakes:
            self.released_ms = now_ms
        self.driver_brakes = brakes

    def _read(self, now_ms: int, inputs: BrakeInputs, faults: list[Fault]) -> None:
        handle, sufficient, pipe = self._handle, self._sufficient, self._pipe
        handle_before = handle.reading
        handle.step(now_ms, _PAIR[inputs.handle, inputs.handle_inverse], faults)
        sufficient.step(now_ms, _PAIR[inputs.sufficient, inputs.sufficient_inverse], faults)
        pipe.step(now_ms, self._pipe_reading(inputs.pipe_bar or ()), faults)

        if handle.reading not in ("applied", "released"):
            self._pulse_until_ms = -math.inf
        elif handle.reading == "applied" and handle_before != "applied":
            self._pulse_until_ms = now_ms + milliseconds(self._settings.t_handle_pulse_s)
        self._applied = "applied" in (handle.reading, sufficient.reading, pipe.reading)
        self._settled_on = inputs if handle.settled and sufficient.settled and pipe.settled else None

    def _pipe_reading(self, channels_bar: tuple[float, ...]) -> Reading:
        settings = self._settings
        sound = [bar for bar in channels_bar if 0 <= bar <= settings.pipe_max_bar]
        if not sound:
            return "dead"
        # Rounded, since in binary 5.0 - 4.8 is more than 0.2.
        if len(sound) == 1 or round(max(sound) - min(sound), 6) > settings.pipe_difference_bar:
            return "contradictory"
        return "applied" if max(sound) < settings.pipe_threshold_bar else "released"
