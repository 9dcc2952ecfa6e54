"""Back ends by name.

A back end is a frozen dataclass: its fields are its options, and its `open()` gives the device. It imports its library
only in `open()`, so that options can be checked on any machine. Another package adds one through an entry point in the
group `stm_atb_hal.samples`, `stm_atb_hal.sinks` or `stm_atb_hal.lines`.
"""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, Generic, Protocol, TypeVar

from stm_atb_hal.devices import DeviceError, Lines, OptionError, SampleSink, SampleSource
from stm_atb_hal.lines.wiring import Wiring
from stm_atb_hal.options import convert, refuse_unknown

Device_co = TypeVar("Device_co", covariant=True)
B = TypeVar("B")


class Backend(Protocol[Device_co]):
    def open(self) -> Device_co: ...


class Registry(Generic[B]):
    """The back ends of one kind. `targets` maps a name to "module:class"."""

    def __init__(self, group: str, **targets: str) -> None:
        self.group = group
        self.targets = targets

    def configure(self, options: Mapping[str, Any]) -> B:
        """The back end that `options` names, with its other options checked. No device is touched."""
        rest = dict(options)
        name = rest.pop("backend", None)
        if not isinstance(name, str):
            raise OptionError(f'backend = "name" is missing; choose from {", ".join(self._all_targets())}')
        cls = self._load(name)
        try:
            backend: B = convert(rest, cls)
        except OptionError as error:
            raise OptionError(f"back end {name}: {error}") from None
        return backend

    def _load(self, name: str) -> Any:
        targets = self.targets if name in self.targets else self._all_targets()
        refuse_unknown("back end", [name], targets)
        try:
            return resolve_name(targets[name])
        except (ImportError, AttributeError) as error:
            raise DeviceError(f"back end {name}: {targets[name]} cannot be loaded: {error}") from None

    def _all_targets(self) -> dict[str, str]:
        from importlib.metadata import entry_points  # Reads every installed package, so only when needed.

        return {point.name: f"{point.module}:{point.attr}" for point in entry_points(group=self.group)} | self.targets


SAMPLES: Registry[Backend[SampleSource]] = Registry(
    "stm_atb_hal.samples",
    alsa="stm_atb_hal.samples.alsa:AlsaIn",
    mcc118="stm_atb_hal.samples.mcc:Mcc118",
    mcc128="stm_atb_hal.samples.mcc:Mcc128",
    mcc172="stm_atb_hal.samples.mcc:Mcc172",
    pipe="stm_atb_hal.samples.pipe:PipeIn",
)
SINKS: Registry[Backend[SampleSink]] = Registry(
    "stm_atb_hal.sinks",
    alsa="stm_atb_hal.samples.alsa:AlsaOut",
    pipe="stm_atb_hal.samples.pipe:PipeOut",
)
LINES: Registry[Wiring] = Registry(
    "stm_atb_hal.lines",
    can="stm_atb_hal.lines.can:CanWiring",
    gpiod="stm_atb_hal.lines.gpio:GpioWiring",
    modem="stm_atb_hal.lines.modem:ModemWiring",
)


def open_samples(options: Mapping[str, Any]) -> SampleSource:
    return SAMPLES.configure(options).open()


def open_sink(options: Mapping[str, Any]) -> SampleSink:
    return SINKS.configure(options).open()


def open_lines(options: Mapping[str, Any]) -> Lines:
    return LINES.configure(options).open()
