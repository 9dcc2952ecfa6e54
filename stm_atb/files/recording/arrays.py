"""Frames as NumPy arrays, and all arithmetic on them that reading can need.

Loading NumPy takes about as long as decoding an hour. So the modules that read a plain file import this one only once
they meet samples that must be converted.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stm_atb.files.recording.reader import SampleReader

Frames = NDArray[Any]

MARGIN = 8
"""Bytes on either side of stored samples, which reading 24 bits as 32 reaches into."""
_ROUGHNESS_OF_NOISE = 2**0.5


def as_array(buffer: memoryview) -> Frames:
    """The same memory, not a copy."""
    return np.asarray(buffer)


def full_scale_of(frames: Frames) -> float:
    """The size of a sample at digital full scale: 1 for floats, and the whole range for integers."""
    return 1.0 if frames.dtype.kind == "f" else -float(np.iinfo(frames.dtype).min)


def convert(stored: bytearray, kind: str, sample_bytes: int, buffer: memoryview) -> None:
    """Fills the buffer from samples of another size or byte order, which lie between two margins."""
    samples = as_array(buffer).ravel()
    if sample_bytes == 3:  # each sample with the byte beside its lowest is an int32, once that byte is cleared
        first = MARGIN - 1 if kind == "<i" else MARGIN
        np.bitwise_and(np.ndarray(len(samples), f"{kind}4", stored, first, (3,)), -256, out=samples)
    else:
        with np.errstate(over="ignore", invalid="ignore"):  # the decoder names the time of such a sample
            samples[:] = np.frombuffer(stored, f"{kind}{sample_bytes}", len(samples), MARGIN)


def fill_with_floats(reader: SampleReader, buffer: memoryview) -> bool:
    """As `reader.fill`, for a buffer of floats and a reader of whole numbers."""
    frames = as_array(buffer)
    whole_numbers = np.empty(frames.shape, reader.dtype)
    whole = reader.fill(whole_numbers.data)
    frames[:] = whole_numbers / full_scale_of(whole_numbers)
    return whole


def fill_columns(readers: Sequence[SampleReader], buffer: memoryview) -> None:
    """Each column from a reader of one channel, which raises an error if frames are missing."""
    frames = as_array(buffer)
    column = np.empty((len(frames), 1), frames.dtype)
    for index, reader in enumerate(readers):
        reader.fill(column.data)
        frames[:, index] = column[:, 0]


def roughness(buffer: memoryview) -> float:
    """How large the steps between samples are against the signal. Bytes read out of step give noise, or zeros."""
    with np.errstate(invalid="ignore"):
        values = np.nan_to_num(as_array(buffer).astype(np.float64), nan=1e38).clip(-1e38, 1e38)
    size = np.abs(values - np.median(values, axis=0)).sum()
    return float(np.abs(np.diff(values, axis=0)).sum() / size) if size else _ROUGHNESS_OF_NOISE
