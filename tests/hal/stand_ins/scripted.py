"""The back end "scripted", for samples and for lines: devices in a world whose clock only moves when it is slept on."""

from dataclasses import dataclass

import numpy as np

from stm_atb_hal.backends import LINES, SAMPLES
from stm_atb_hal.devices import DeviceError, Samples
from stm_atb_hal.lines.wiring import Wiring


class World:
    current = None

    def __init__(self):
        self.t = 0.0
        self.log = []
        self.failing = set()
        """Calls that fail, such as "read coils"."""
        self.signal = np.zeros((200_000, 2), np.float32)
        self.frames_per_s = 8000
        self.lost = False
        self.wires = {}
        self.active = []
        """The active outputs, at each change."""
        self.each_cycle = lambda: None

    def now_ns(self):
        return round(self.t * 1e9)

    def sleep_until(self, deadline_ns):
        self.t = deadline_ns / 1e9
        self.each_cycle()

    def call(self, what):
        if what in self.failing:
            raise DeviceError(f"cannot {what}")
        if what.startswith(("open", "close")):
            self.log.append(what)

    def still_open(self):
        return {name for name, last in {call.split()[1]: call for call in self.log}.items() if last.startswith("open")}


class Device:
    def __init__(self, name):
        self.name, self.world = name, World.current
        self.world.call(f"open {name}")

    def close(self):
        self.world.call(f"close {self.name}")


class Converter(Device):
    rate_hz, given = 8000, 0

    @property
    def channels(self):
        return self.world.signal.shape[1]

    def read(self):
        self.world.call(f"read {self.name}")
        start, self.given = self.given, round(self.world.t * self.world.frames_per_s)
        return Samples(self.world.signal[start : self.given], self.world.lost)


class Wires(Device):
    def __init__(self, wiring):
        super().__init__(wiring.name)
        self.wiring, self.active = wiring, []

    def read(self):
        self.world.call(f"read {self.name}")
        return {name: self.world.wires.get(name, False) for name in self.wiring.inputs}

    def write(self, values):
        active = [name for name in self.wiring.outputs if values.get(name)]
        if active != self.active:
            self.active = active
            self.world.active.append(active)

    def close(self):
        super().close()
        self.write({})


@dataclass(frozen=True)
class ScriptedSamples:
    name: str

    def open(self):
        return Converter(self.name)


@dataclass(frozen=True, kw_only=True)
class ScriptedWiring(Wiring):
    name: str

    def open(self):
        return Wires(self)


def install(monkeypatch):
    monkeypatch.setattr(World, "current", World())
    monkeypatch.setitem(SAMPLES.targets, "scripted", f"{__name__}:ScriptedSamples")
    monkeypatch.setitem(LINES.targets, "scripted", f"{__name__}:ScriptedWiring")
    return World.current
