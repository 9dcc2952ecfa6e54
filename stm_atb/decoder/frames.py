"""The frames that the decoder takes: a NumPy array, or a plain buffer from a caller who has not loaded NumPy."""

from typing import TYPE_CHECKING, Any, TypeAlias

from stm_atb.core.errors import InputError
from stm_atb.decoder._native import lib

if TYPE_CHECKING:
    from numpy.typing import NDArray

Frames: TypeAlias = "NDArray[Any] | memoryview"

# By a sample's letter and size. int32 is a long on some machines.
_FORMATS: dict[tuple[str, int], int] = {
    ("h", 2): lib.ATB_INT16,
    ("i", 4): lib.ATB_INT32,
    ("l", 4): lib.ATB_INT32,
    ("f", 4): lib.ATB_FLOAT32,
    ("d", 8): lib.ATB_FLOAT64,
}


def native_frames(frames: Frames, channels: int) -> tuple[Frames, int]:
    """The frames as the C reads them, and their `atb_format`. A buffer must be contiguous and aligned already."""
    if isinstance(frames, memoryview):
        sample_type: object = frames.format
        letter = frames.format
    else:
        sample_type = frames.dtype
        letter = frames.dtype.char if frames.dtype.isnative else ""
        if not (frames.flags.c_contiguous and frames.flags.aligned):
            frames = frames.copy()
    sample_format, shape = _FORMATS.get((letter, frames.itemsize)), frames.shape or ()
    if sample_format is None or shape[1:] != (channels,):
        raise InputError(
            f"frames must have shape (n, {channels}), a column for each channel, and be int16, int32, "
            f"float32 or float64, not {shape} {sample_type}"
        )
    return frames, sample_format
