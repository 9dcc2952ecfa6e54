"""Sound cards, through sounddevice and PortAudio. Their callbacks only move frames to and from a queue."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stm_atb_hal.advice import import_extra
from stm_atb_hal.devices import DeviceError, Samples
from stm_atb_hal.options import ChannelCount, RateHz, TimeoutS
from stm_atb_hal.samples.live import BACKLOG_S, TIMEOUT_S, FrameQueue, LiveSource, check_shape
from stm_atb_hal.worker import STOP_TIMEOUT_S

_BLOCK_S = 0.02
LatencyS = Annotated[float, msgspec.Meta(ge=0.01, le=0.5)]


@dataclass(frozen=True, kw_only=True)
class _Card:
    device: str | None = None
    rate_hz: RateHz = 48_000
    channels: ChannelCount = 2
    latency_s: LatencyS = 0.08

    @property
    def name(self) -> str:
        return f"sound device {self.device!r}" if self.device else "the default sound device"


@dataclass(frozen=True, kw_only=True)
class AlsaIn(_Card):
    timeout_s: TimeoutS = TIMEOUT_S

    def open(self) -> "AlsaSource":
        return AlsaSource(self)


@dataclass(frozen=True, kw_only=True)
class AlsaOut(_Card):
    def open(self) -> "AlsaSink":
        return AlsaSink(self)


def _import_sounddevice() -> Any:
    try:
        return import_extra("sounddevice", "audio")
    except OSError as error:
        raise DeviceError(f"{error}: apt install libportaudio2") from None
    except DeviceError:
        raise
    except Exception as error:  # The import starts PortAudio, and its error's class is lost with the module.
        raise DeviceError(f"{error}: check ALSA's configuration with arecord -l") from None


class _Stream:
    """A running stream. PortAudio ends it when the card is unplugged or the callback raises."""

    def __init__(self, card: _Card, kind: str, callback: Callable[..., None]) -> None:
        sounddevice = _import_sounddevice()
        self._name = card.name
        self._ended = False
        self._stream = None
        try:
            self._stream = (sounddevice.InputStream if kind == "input" else sounddevice.OutputStream)(
                device=card.device,
                samplerate=card.rate_hz,
                channels=card.channels,
                dtype="float32",
                blocksize=max(1, round(_BLOCK_S * card.rate_hz)),
                latency=card.latency_s,
                dither_off=True,
                callback=callback,
                finished_callback=self._on_end,
            )
            self._stream.start()
        except (sounddevice.PortAudioError, ValueError) as error:
            self.close()
            raise DeviceError(f"{card.name}: {error}. {_choices(sounddevice, kind)}") from None
        self.rate_hz = float(self._stream.samplerate)

    def _on_end(self) -> None:
        self._ended = True

    def check(self) -> None:
        if self._ended:
            raise DeviceError(f"{self._name} has stopped; is it still plugged in?")

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            # PortAudio waits without limit for its thread, which a failed driver may never let go.
            closer = threading.Thread(target=stream.close, daemon=True)
            closer.start()
            closer.join(STOP_TIMEOUT_S)


def _choices(sounddevice: Any, kind: str) -> str:
    found = [
        f"{device['name']!r} ({device[f'max_{kind}_channels']} channels, {device['default_samplerate']:g} Hz)"
        for device in sounddevice.query_devices()
        if device[f"max_{kind}_channels"]
    ]
    return (
        f"{kind.capitalize()} devices: {', '.join(found) or 'none'}. "
        "A card is not listed while another program holds it, or if this user is not in the group audio"
    )


class AlsaSource(LiveSource):
    def __init__(self, card: AlsaIn) -> None:
        self._queue = FrameQueue(card.channels, np.float32, round(BACKLOG_S * card.rate_hz))
        self._stream = _Stream(card, "input", self._on_frames)
        super().__init__(card.name, self._stream.rate_hz, card.channels, card.timeout_s)

    def _on_frames(self, frames: NDArray[np.float32], _count: int, _time: Any, status: Any) -> None:
        # On an underflow PortAudio fills in zeros, which is a loss too.
        self._queue.put(frames.copy(), lost=status.input_overflow or status.input_underflow)

    def _take(self) -> Samples:
        self._stream.check()
        return self._queue.take()

    def close(self) -> None:
        self._stream.close()


class AlsaSink:
    """Plays silence when it runs dry, and then gathers `latency_s` of frames, so that one late write makes one gap."""

    def __init__(self, card: AlsaOut) -> None:
        self._card = card
        self._queue = FrameQueue(card.channels, np.float32, round(BACKLOG_S * card.rate_hz))
        self._gathered = 0
        self._stream = _Stream(card, "output", self._on_room)

    def _on_room(self, room: NDArray[np.float32], count: int, _time: Any, _status: Any) -> None:
        room.fill(0)
        if self._gathered < self._card.latency_s * self._card.rate_hz:
            self._gathered += count if self._queue else 0
            return
        frames = self._queue.take(count).frames
        room[: len(frames)] = frames
        if len(frames) < count:
            self._gathered = 0

    def write(self, frames: NDArray[Any]) -> None:
        self._stream.check()
        check_shape(self._card.name, frames, self._card.channels)
        self._queue.put(np.array(frames, np.float32))

    def close(self) -> None:
        self._stream.close()
