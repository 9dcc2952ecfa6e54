"""WAV files put together byte by byte, from the RIFF specification."""

import struct

import numpy as np


def chunk(name, body, size=None, pad=True):
    return name + struct.pack("<I", len(body) if size is None else size) + body + b"\0" * (len(body) % 2 * pad)


def fmt(channels=2, rate=8000, bits=16, width=2, tag=1):
    return chunk(b"fmt ", struct.pack("<HHIIHH", tag, channels, rate, rate * channels * width, channels * width, bits))


def wave(*chunks, size=None):
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks), size, pad=False)


def noise(frames=5000, channels=2):
    return np.random.default_rng(1).integers(-32768, 32768, (frames, channels)).astype("<i2")
