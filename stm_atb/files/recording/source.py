"""Coil samples from files, an array or a stream of arrays, all behind the face of a Recording."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from pathlib import Path
from typing import cast

import numpy as np

from stm_atb.core.errors import InputError
from stm_atb.files.recording import MAX_CHANNELS, Paths, Recording, check_rate
from stm_atb.files.recording.arrays import Frames
from stm_atb.files.recording.reading import USUAL_FULL_SCALE_A

Source = Paths | Frames | Iterable[Frames]

_SAMPLE_TYPES = ("int16", "int32", "float32", "float64")
_BLOCK_FRAMES = 65536


class Arrays:
    """Blocks of shape (frames, channels). Full scale is 1.0 for floats, and the type's range for integers."""

    name = "samples"
    unit = ""
    started_at = None
    breaks: Sequence[tuple[float, float]] = ()

    def __init__(self, blocks: Frames | Iterable[Frames], rate_hz: float | None) -> None:
        if rate_hz is None:
            raise InputError("samples that are not in a file need rate_hz")
        check_rate(rate_hz)
        rest = iter([blocks] if isinstance(blocks, np.ndarray) else blocks)
        if (first := next(rest, None)) is None:
            raise InputError("there are no samples")
        self.rate_hz = rate_hz
        self.channels = _checked(first).shape[1]
        self.frames = len(blocks) if isinstance(blocks, np.ndarray) else None
        self.duration_s = None if self.frames is None else self.frames / rate_hz
        self.warnings: list[str] = []
        self._blocks = chain([first], rest)

    def blocks(self) -> Iterator[Frames]:
        """As `Recording.blocks`, but only once. Each block is passed on as soon as it comes, a long one in pieces."""
        for block in map(_checked, self._blocks):
            if block.shape[1] != self.channels:
                raise InputError(f"a block has {block.shape[1]} channels, and the first had {self.channels}")
            for start in range(0, len(block), _BLOCK_FRAMES):
                yield block[start : start + _BLOCK_FRAMES]

    buffers = blocks  # an array is a buffer already


def _checked(block: Frames) -> Frames:
    if not isinstance(block, np.ndarray) or block.ndim != 2:
        raise InputError("samples must be NumPy arrays of shape (frames, channels)")
    if block.shape[1] > MAX_CHANNELS:
        raise InputError(f"samples of shape {block.shape} have more than {MAX_CHANNELS} channels; transpose them")
    if block.dtype.name not in _SAMPLE_TYPES:
        raise InputError(f"samples must be one of {', '.join(_SAMPLE_TYPES)}, not {block.dtype}")
    return block


def paths_of(source: object) -> list[Path]:
    """The files of a source. There are none if it is arrays."""
    items = source if isinstance(source, list | tuple) else [source]
    paths = [Path(item) for item in items if isinstance(item, str | os.PathLike)]
    return paths if len(paths) == len(items) else []


def open_source(
    source: Source, rate_hz: float | None = None, *, right: Paths = (), full_scale_a: float = USUAL_FULL_SCALE_A
) -> AbstractContextManager[Recording | Arrays]:
    """The arguments are those of a Recording."""
    if paths := paths_of(source):
        return Recording(paths, rate_hz, right=right, full_scale_a=full_scale_a)
    if right:
        raise InputError("right is for a recording in files; give arrays a column for each coil")
    return nullcontext(Arrays(cast(Iterable[Frames], source), rate_hz))
