import numpy as np
import pytest

from stm_atb_hal.devices import DeviceError
from tests.waiting import until


def failure_of(action):
    """Repeat `action` until it raises a DeviceError, and return that."""
    with pytest.raises(DeviceError) as caught:
        until(lambda: action() and False)
    return caught.value


def gather(source, count):
    """The blocks of the next `count` frames or more, joined. None may be lost."""
    blocks = []

    def enough():
        frames, lost = source.read()
        assert not lost
        assert frames.flags.c_contiguous
        assert frames.shape[1] == source.channels
        assert frames.dtype in (np.int16, np.int32, np.float32)
        blocks.append(frames)
        return sum(map(len, blocks)) >= count

    until(enough)
    frames = np.concatenate(blocks)
    return frames / -np.iinfo(frames.dtype).min if frames.dtype.kind == "i" else frames
