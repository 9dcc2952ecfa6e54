"""Writes a stream of frames as a recording."""

import os
import shutil
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path

import numpy as np
import soundfile

from stm_atb.core.errors import InputError
from stm_atb.files import StrPath
from stm_atb.files.output import atomic_write, byte_size
from stm_atb.files.recording.arrays import Frames
from stm_atb.files.text import printable


class Encoding(StrEnum):
    PCM16 = "pcm16"
    PCM24 = "pcm24"
    PCM32 = "pcm32"
    FLOAT = "float"


_SUBTYPES = {Encoding.PCM16: "PCM_16", Encoding.PCM24: "PCM_24", Encoding.PCM32: "PCM_32", Encoding.FLOAT: "FLOAT"}
_BYTES = {Encoding.PCM16: 2, Encoding.PCM24: 3, Encoding.PCM32: 4, Encoding.FLOAT: 4}
_CONTAINERS = {".wav": "WAV", ".rf64": "RF64", ".w64": "W64", ".flac": "FLAC"}
_MAX_WAV_BYTES = 2**32 - 4096


def write_recording(
    path: StrPath,
    blocks: Iterable[Frames],
    rate_hz: float,
    frames: int,
    channels: int = 2,
    encoding: Encoding = Encoding.PCM16,
) -> None:
    """The blocks hold floats between -1 and 1. The name's ending picks the format; a WAV past 4 GB becomes RF64."""
    size = frames * channels * _BYTES[encoding]
    container = _container(Path(path), encoding, size)
    with atomic_write(path, binary=True) as file:
        if container != "FLAC" and size > (free := shutil.disk_usage(Path(path).resolve().parent).free):
            raise InputError(f"{printable(path)}: it needs {byte_size(size)}, and {byte_size(free)} is free")
        layout = round(rate_hz), channels, _SUBTYPES[encoding]
        try:
            with soundfile.SoundFile(os.dup(file.fileno()), "w", *layout, format=container) as out:
                for block in blocks:
                    out.write(_to_int16(block) if encoding == Encoding.PCM16 else block)
        except soundfile.LibsndfileError as error:
            raise InputError(f"{printable(path)}: cannot be written: {error.error_string}") from None


def _container(path: Path, encoding: Encoding, size: int) -> str:
    container = _CONTAINERS.get(path.suffix.lower())
    if container is None:
        raise InputError(f"{printable(path)}: the name of the recording must end in {', '.join(_CONTAINERS)}")
    if not soundfile.check_format(container, _SUBTYPES[encoding]):
        raise InputError(f"{printable(path)}: {container} cannot hold {encoding} samples")
    return "RF64" if container == "WAV" and size > _MAX_WAV_BYTES else container


def _to_int16(block: Frames) -> Frames:
    """libsndfile rounds down, which adds an offset, and takes longer."""
    samples: Frames = np.rint(block * 32768).clip(max=32767).astype(np.int16)
    return samples
