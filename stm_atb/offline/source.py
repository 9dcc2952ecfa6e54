"""Coil samples from a file, an array or a stream of arrays, all behind the face of a Recording."""

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain

import numpy as np

from stm_atb.core.errors import InputError
from stm_atb.files.output import StrPath
from stm_atb.files.recording import Recording, check_rate
from stm_atb.files.sample_readers import Frames

Source = StrPath | Frames | Iterable[Frames]

_SAMPLE_TYPES = ("int16", "int32", "float32", "float64")
_BLOCK_FRAMES = 65536


class Arrays:
    """Blocks of shape (frames, channels). Full scale is 1.0 for floats, and the type's range for integers."""

    name = "samples"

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
        self.warnings: list[str] = []
        self._blocks = chain([first], rest)

    def blocks(self, size: int | None = None) -> Iterator[Frames]:
        """As `Recording.blocks`, but only once. With no size, each block is passed on as soon as it comes."""
        pieces: list[Frames] = []
        wanted = size or _BLOCK_FRAMES
        for block in map(_checked, self._blocks):
            if block.shape[1] != self.channels:
                raise InputError(f"a block has {block.shape[1]} channels, and the first had {self.channels}")
            while len(block) >= wanted:
                yield _joined([*pieces, block[:wanted]])
                block, pieces, wanted = block[wanted:], [], size or _BLOCK_FRAMES
            if len(block) and size is None:
                yield block
            elif len(block):
                pieces.append(block.copy())  # the caller may reuse its buffer
                wanted -= len(block)
        if pieces:
            yield _joined(pieces)


def _checked(block: Frames) -> Frames:
    if not isinstance(block, np.ndarray) or block.ndim != 2:
        raise InputError("samples must be NumPy arrays of shape (frames, channels)")
    if block.dtype.name not in _SAMPLE_TYPES:
        raise InputError(f"samples must be one of {', '.join(_SAMPLE_TYPES)}, not {block.dtype}")
    return block


def _joined(pieces: list[Frames]) -> Frames:
    if len({piece.dtype for piece in pieces}) > 1:
        raise InputError("all blocks must hold the same type of sample")
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def open_source(source: Source, rate_hz: float | None = None) -> AbstractContextManager[Recording | Arrays]:
    if isinstance(source, str | os.PathLike):
        return Recording(source, rate_hz)
    return nullcontext(Arrays(source, rate_hz))
