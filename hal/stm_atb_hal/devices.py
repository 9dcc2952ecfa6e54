"""The device interfaces. No method of a sample source or a set of lines blocks."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:  # every command needs the errors below, and not every command needs NumPy
    from numpy.typing import NDArray


class DeviceError(Exception):
    """A device cannot be opened, or has failed. The message says what to mend."""


class OptionError(DeviceError):
    """The options of a back end are wrong, whatever device is plugged in."""


class EndOfSamples(DeviceError):
    """A recording or a pipe has given its last frame."""


class Samples(NamedTuple):
    frames: "NDArray[Any]"
    """C-contiguous, one row a frame: int16 or int32 over their whole range, or float32 with full scale at 1."""
    lost: bool = False
    """Whether frames are missing before or among these."""


class SampleSource(Protocol):
    @property
    def rate_hz(self) -> float:
        """The rate that the device really runs at."""

    @property
    def channels(self) -> int: ...

    def read(self) -> Samples:
        """All frames since the last call, possibly none. The first call reports no loss: nobody listened before."""

    def close(self) -> None: ...


class SampleSink(Protocol):
    def write(self, frames: "NDArray[Any]") -> None:
        """Queue float32 frames for output."""

    def close(self) -> None: ...


class Lines(Protocol):
    """Named digital inputs and outputs. True is active, whatever the electrical level."""

    def read(self) -> Mapping[str, bool]:
        """The inputs that are wired."""

    def write(self, values: Mapping[str, bool]) -> None:
        """Set outputs. A name that is not wired is passed over."""

    def close(self) -> None:
        """Make all outputs inactive, and let go of the device."""


class ByteLink(Protocol):
    def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting at most `timeout_s` for the first byte."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Clock(Protocol):
    def now_ns(self) -> int:
        """Monotonic time."""

    def sleep_until(self, deadline_ns: int) -> None: ...
