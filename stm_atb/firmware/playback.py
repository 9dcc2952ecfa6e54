"""The sample back end `recording`. It stands outside the HAL so that it opens exactly the files that `decode` does."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from stm_atb.core.errors import InputError
from stm_atb.files.recording import Recording
from stm_atb_hal.devices import DeviceError
from stm_atb_hal.samples.player import Player

_BLOCK_S = 0.25


@dataclass(frozen=True, kw_only=True)
class Playback:
    path: str
    loop: bool = False

    def open(self) -> Player:
        with ExitStack() as stack:
            recording = stack.enter_context(Recording(Path(self.path)))
            player = Player(self.path, recording.rate_hz, self._blocks(recording), lambda: files.close())
            files = stack.pop_all()
        return player

    def _blocks(self, recording: Recording) -> Iterator[NDArray[Any]]:
        size = max(1, round(_BLOCK_S * recording.rate_hz))
        try:
            yield from recording.blocks(size)
            while self.loop and recording.frames:
                with Recording(Path(self.path)) as again:
                    yield from again.blocks(size)
        except InputError as error:
            raise DeviceError(str(error)) from error
