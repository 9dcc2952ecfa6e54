"""The streaming decoder: frames in, reports out. The C runs without the GIL; give each thread its own Decoder."""

import math
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from stm_atb.core.errors import InputError
from stm_atb.core.track import TONE_HZ
from stm_atb.core.train import Cab
from stm_atb.decoder._native import ffi, lib
from stm_atb.decoder.advice import advise
from stm_atb.decoder.coils import Coils
from stm_atb.decoder.frames import Frames, native_frames
from stm_atb.decoder.reports import Report, Switch, from_native, switch_from_native

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

BUILD: int = lib.atb_build()
"""A checksum of the C that was compiled."""
LOWEST_TONE_RATE_HZ: int = lib.ATB_LOWEST_TONE_RATE_HZ
"""Below this sample rate only ATBEG is decoded."""

_TRACE_S = 4.0  # the C keeps a little more than this


_SCALE_OUT_OF_RANGE = (
    "the coils' gains and response must leave every full scale at most 1,000,000 A, "
    "and the gain may change by 24 dB an octave at most around 75 Hz"
)


def _slope(coils: Coils) -> float:
    """The power of the frequency with which the coils' gain rises across the carrier's band."""
    return math.log(coils.full_scales_a(Cab.A, 72)[0] / coils.full_scales_a(Cab.A, 78)[0]) / math.log(78 / 72)


class Decoder:
    """Decodes the ATBEG code and the ATBVv signals under one cab's coils.

    Integers use their type's whole range, and floats have full scale 1. The reports do not depend on how the frames
    are cut into blocks. `portable` does without AVX2 or NEON, for the same reports.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int,
        coils: Coils = Coils(),  # noqa: B008 (it is frozen)
        *,
        cab: Cab = Cab.A,
        trace: bool = False,
        observe: bool = False,
        portable: bool = False,
    ) -> None:
        size = lib.atb_size(rate_hz)
        if not size:
            raise InputError(
                f"the sample rate must be between {lib.ATB_LOWEST_RATE_HZ} and {lib.ATB_HIGHEST_RATE_HZ} Hz, "
                f"not {rate_hz:g} Hz"
            )
        self.rate_hz, self.channels, self.coils = rate_hz, channels, coils
        self._observe, self._portable = observe, portable
        self._switches: list[Switch] = []
        self._columns = coils.by_cab(channels)
        self._vv_full_scale_a = coils.vv_full_scale_a or coils.full_scale_a
        config = {
            "rate_hz": rate_hz,
            "channels": channels,
            "full_scale_a": coils.full_scale_a,
            "vv_full_scale_a": self._vv_full_scale_a,
            "slope": _slope(coils),
            "invert_right": coils.invert_right,
            "observe": observe,
            "portable": portable,
        }
        self._memory = ffi.new("char[]", size)
        self._native = lib.atb_init(self._memory, ffi.new("atb_config *", config))
        if not self._native:
            raise InputError(_SCALE_OUT_OF_RANGE)
        self._frames = 0
        self._trace = bytearray() if trace else None
        self.restart(cab)

    def __getstate__(self) -> tuple[Any, ...]:
        """What `take_trace` and `take_switches` have not given yet is left out."""
        state = bytearray(lib.atb_state_size(self._native))
        lib.atb_save(self._native, ffi.from_buffer(state))
        options = {
            "cab": self._cab,
            "trace": self._trace is not None,
            "observe": self._observe,
            "portable": self._portable,
        }
        return (self.rate_hz, self.channels, self.coils), options, self._frames, bytes(state), zlib.crc32(state)

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        arguments, options, frames, state, checksum = saved
        Decoder.__init__(self, *arguments, **options)
        if zlib.crc32(state) != checksum or not lib.atb_load(self._native, state, len(state)):
            raise InputError("the decoder's saved state is damaged, or another version wrote it")
        self._frames = frames

    def has_coils(self, cab: Cab) -> bool:
        return cab in self._columns

    def restart(self, cab: Cab) -> None:
        """Forget the signal without a report, and listen to this cab's coils, or to nothing if it has none."""
        lib.atb_restart(self._native, *self._columns.get(cab, (self.channels, self.channels)))
        self._cab = cab
        if self.has_coils(cab):
            self._trim(cab, 0)
            self._trim(cab, 1)

    def _trim(self, cab: Cab, rail: int) -> None:
        """Gives the C this coil's own scales, as multiples of those that it was set up with."""
        trim = ffi.new("atb_trim *")
        trim.carrier = self.coils.full_scales_a(cab)[rail] / self.coils.full_scale_a
        for signal, hz in TONE_HZ.items():
            index = getattr(lib, f"ATB_{signal.name}") - 1
            trim.tone[index] = self.coils.full_scales_a(cab, hz)[rail] / self._vv_full_scale_a
        if not lib.atb_set_trim(self._native, rail, trim):
            raise InputError(_SCALE_OUT_OF_RANGE)

    def feed(self, frames: Frames) -> Sequence[Report]:
        """Decode frames of shape (n, channels). A block that is refused leaves the decoder as it was."""
        frames, sample_format = native_frames(frames, self.channels)
        data, count = ffi.from_buffer(frames), len(frames)
        if sample_format >= lib.ATB_FLOAT32:
            self._refuse_invalid(data, count, sample_format)
        self._frames += count

        reports: list[Report] = []
        while count:
            piece = count if self._trace is None else min(count, int(_TRACE_S * self.rate_hz))
            taken = lib.atb_feed(self._native, data, piece, sample_format)
            while report := lib.atb_take_report(self._native):
                if report.kind == lib.ATB_SWITCH_REPORT:
                    self._switches.append(switch_from_native(report))
                else:
                    reports.append(from_native(report))
            if self._trace is not None:
                rows = ffi.new("float[]", 3 * lib.ATB_TRACE_ROWS)
                self._trace += ffi.buffer(rows[0 : 3 * lib.atb_take_trace(self._native, rows)])
            if count := count - taken:
                data = ffi.from_buffer(frames[-count:])
        return reports

    def _refuse_invalid(self, data: Any, count: int, sample_format: int) -> None:
        index = lib.atb_first_invalid(self._native, data, count, sample_format)
        if index < count:
            raise InputError(f"the sample at {(self._frames + index) / self.rate_hz:.3f} s is NaN or infinite")

    @property
    def time_s(self) -> float:
        return self._frames / self.rate_hz

    @property
    def pending_since_s(self) -> float | None:
        """The first switch of new switching that is still being confirmed."""
        since_s: float = lib.atb_pending_since(self._native)
        return None if since_s < 0 else since_s

    @property
    def confirmed_s(self) -> float:
        """The last switch that was part of the present code."""
        confirmed_s: float = lib.atb_confirmed(self._native)
        return confirmed_s

    @property
    def levels_a(self) -> tuple[float, float]:
        """The present 75 Hz level in the left and the right rail."""
        return lib.atb_level(self._native, 0), lib.atb_level(self._native, 1)

    @property
    def kernel(self) -> str:
        """Which kernel runs: "avx2", "neon" or "portable"."""
        return str(ffi.string(lib.atb_kernel_name(self._native)), "ascii")

    def take_trace(self) -> "NDArray[np.float32]":
        """Rows of time in the track, left level and right level since the last call: 50 a second, with `trace`."""
        import numpy as np  # only here, so that decoding a plain file need not load it

        if not self._trace:
            return np.empty((0, 3), np.float32)
        rows, self._trace = np.frombuffer(self._trace, np.float32).reshape(-1, 3), bytearray()
        return rows

    def take_switches(self) -> list[Switch]:
        """With `observe`, the switches since the last call. One that is faint or cancelled comes up to 1 s late."""
        switches, self._switches = sorted(self._switches, key=lambda switch: switch.t), []
        return switches

    def advice(self) -> list[str]:
        """Warnings about all that was fed so far, each with the flag that mends it."""
        return advise(lib.atb_get_census(self._native), self.coils, self.channels, self.rate_hz)
