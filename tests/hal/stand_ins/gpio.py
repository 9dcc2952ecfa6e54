"""gpiod's real Python layer and types, on a stand-in for the chip and request objects of its C extension."""

import errno
import os
from dataclasses import dataclass
from types import SimpleNamespace

import gpiod
from gpiod.line import Bias, Clock, Direction, Drive, Edge, Value

from stm_atb_hal.lines import gpio


def failure(number):
    return OSError(number, os.strerror(number))


@dataclass
class Pin:
    """As on a Pi, an output keeps its level after its release."""

    driven: bool | None = None
    wire: bool | None = None
    consumer: str = ""
    settings: SimpleNamespace | None = None

    @property
    def level(self):
        pulled = self.settings is not None and self.settings.bias == Bias.PULL_UP.value
        return next(level for level in (self.driven, self.wire, pulled) if level is not None)


class Chip:
    def __init__(self, name, label, count):
        self.info = gpiod.ChipInfo(name, label, count)
        self.pins = [Pin() for _ in range(count)]
        self.error = None

    def check(self):
        if self.error:
            raise failure(self.error)
        return self

    def get_info(self):
        return self.info

    def get_line_name(self, offset):
        return f"GPIO{offset}"

    def line_offset_from_id(self, name):
        names = [self.get_line_name(offset) for offset in range(len(self.pins))]
        if name not in names:
            raise failure(errno.ENOENT)
        return names.index(name)

    def get_line_info(self, offset, watch):
        consumer = self.pins[offset].consumer
        modes = (Bias.UNKNOWN.value, Drive.PUSH_PULL.value, Edge.NONE.value, Clock.MONOTONIC.value)
        name = self.get_line_name(offset)
        return gpiod.LineInfo(offset, name, bool(consumer), consumer, Direction.INPUT.value, False, *modes, False, 0)

    def request_lines(self, config, consumer, event_buffer_size):
        if any(self.pins[offset].consumer for offset in config):
            raise failure(errno.EBUSY)
        return Request(self, config, consumer)

    def close(self):
        pass


class Config(dict):
    def add_line_settings(self, offsets, settings):
        self.update(dict.fromkeys(offsets, settings))


class Request:
    def __init__(self, chip, config, consumer):
        self.chip, self.chip_name, self.offsets = chip, chip.info.name, list(config)
        for offset, settings in config.items():
            pin = chip.pins[offset]
            pin.consumer, pin.settings, pin.driven = consumer, settings, None
            if settings.direction == Direction.OUTPUT.value:
                self.set_values({offset: Value(settings.output_value)})

    def get_values(self, offsets, values):
        pins = [self.chip.check().pins[offset] for offset in offsets]
        values[:] = [Value.ACTIVE if pin.level != pin.settings.active_low else Value.INACTIVE for pin in pins]

    def set_values(self, values):
        if not values:
            raise failure(errno.EINVAL)
        for offset, value in values.items():
            pin = self.chip.check().pins[offset]
            if pin.settings.direction != Direction.OUTPUT.value:
                raise failure(errno.EPERM)
            pin.driven = (value.value == Value.ACTIVE.value) != pin.settings.active_low

    def release(self):
        for offset in self.offsets:
            self.chip.pins[offset].consumer = ""


def install(monkeypatch, folder):
    """The chips of a Pi 5, whose header is also there as a link under its old number. Returns the header's chip."""
    chips = {"gpiochip0": Chip("gpiochip0", "pinctrl-rp1", 54), "gpiochip10": Chip("gpiochip10", "gpio-brcmstb", 32)}
    for name in chips:
        (folder / name).touch()
    (folder / "gpiochip4").symlink_to("gpiochip0")
    monkeypatch.setattr(gpio, "DEVICES", folder)
    monkeypatch.setattr(gpiod._ext, "Chip", lambda path: chips[(folder / path).resolve().name].check())
    monkeypatch.setattr(gpiod._ext, "LineConfig", Config)
    monkeypatch.setattr(gpiod._ext, "LineSettings", SimpleNamespace)
    return chips["gpiochip0"]
