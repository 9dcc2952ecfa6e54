"""MATLAB's MAT files. Version 7.3 is HDF5, and is read through h5py.

The earlier versions, which share the layout called level 5, are read here: SciPy only loads a variable whole.
"""

import os
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stm_atb.core.errors import InputError
from stm_atb.files.input import import_reader
from stm_atb.files.recording.arrays import Frames
from stm_atb.files.recording.channels import Channel, ChannelsReader, as_damage
from stm_atb.files.recording.joining import MAX_CHANNELS
from stm_atb.files.recording.reader import Opened, SampleReader, Stamp
from stm_atb.files.table.cells import folded

_WHAT = "a MAT file"
_RATE_NAMES = ("fs", "rate", "ratehz", "samplerate", "samplingrate", "samplefrequency", "sr")
_STEP_NAMES = ("dt", "ts", "tinterval", "sampleinterval")
_PIECE = 65_536
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8", 15: "u8"}
_COMPLEX_OR_LOGICAL = 0x0A00


class _Matrix(NamedTuple):
    """A variable of real numbers, with a channel in each row or each column, whichever are fewer."""

    channels: int
    length: int
    pieces: Callable[[int], Iterator[Frames]]
    """The values of the channel with this index."""


def open_matlab(opened: Opened) -> SampleReader:
    reading = partial(as_damage, _WHAT)
    is_hdf5 = opened.file.read(10) == b"MATLAB 7.3"
    with reading():
        matrices = dict(_hdf5_matrices(opened) if is_hdf5 else _level5_matrices(opened))
        rate_hz = _rate_hz(matrices)
    longest = max((matrix.length for matrix in matrices.values()), default=0)
    if longest < 2:
        raise InputError("it has no vector or matrix of samples; those in a struct or a cell array are not read")
    channels = [
        Channel(
            name if matrix.channels == 1 else f"{name} {index + 1}", "", matrix.length, partial(matrix.pieces, index)
        )
        for name, matrix in matrices.items()
        if matrix.length > longest / 2 and matrix.channels <= MAX_CHANNELS
        for index in range(matrix.channels)
    ]
    return ChannelsReader(opened, channels, rate_hz, Stamp(), reading)


def _rate_hz(matrices: Mapping[str, _Matrix]) -> float | None:
    scalars = {folded(name): matrix for name, matrix in matrices.items() if matrix.channels == matrix.length == 1}
    for name in (*_RATE_NAMES, *_STEP_NAMES):
        if name in scalars and (value := float(next(scalars[name].pieces(0))[0])) > 0:
            return value if name in _RATE_NAMES else round(1 / value, 6)
    return None


def _hdf5_matrices(opened: Opened) -> Iterator[tuple[str, _Matrix]]:
    h5py = import_reader("h5py", "a MAT file of version 7.3")
    file = opened.resources.enter_context(h5py.File(opened.file, "r"))
    for name in file:
        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            continue  # a link may lead to another file
        item = file[name]
        is_numbers = isinstance(item, h5py.Dataset) and item.ndim == 2 and item.dtype.kind in "iuf"
        if is_numbers and not item.external and item.attrs.get("MATLAB_class") not in (b"char", b"logical"):
            yield name, _Matrix(min(item.shape), max(item.shape), partial(_hdf5_pieces, item))


def _hdf5_pieces(dataset: Any, channel: int) -> Iterator[Frames]:
    for first in range(0, max(dataset.shape), _PIECE):
        span = slice(first, first + _PIECE)
        yield dataset[channel, span] if dataset.shape[0] < dataset.shape[1] else dataset[span, channel]


class _Element:
    """The bytes of one variable, unpacked if need be. It reads at a position of its own."""

    def __init__(self, opened: Opened, position: int, order: str) -> None:
        self._descriptor, self._order = opened.file.fileno(), order
        kind, size = struct.unpack(order + "II", os.pread(self._descriptor, 8, position))
        self._position, self.end = position + 8, position + 8 + size
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        self.is_matrix = (self.tag()[0] if self._inflater else kind) == _MATRIX

    def read(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            wanted = count - len(data)
            if self._inflater is None:
                data += self._stored(wanted)
            else:
                data += self._inflater.decompress(self._inflater.unconsumed_tail or self._stored(_PIECE), wanted)
        return data

    def _stored(self, most: int) -> bytes:
        data = os.pread(self._descriptor, min(most, self.end - self._position), self._position)
        if not data:
            raise EOFError("a variable ends too soon")
        self._position += len(data)
        return data

    def tag(self) -> tuple[int, int, int]:
        """The type and the size of the next field, and the padding after it. A small field has a short tag."""
        (word,) = struct.unpack(self._order + "I", self.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16, 4 - (word >> 16)
        (size,) = struct.unpack(self._order + "I", self.read(4))
        return word, size, -size % 8

    def field(self) -> bytes:
        _, size, padding = self.tag()
        if size > _PIECE:
            raise ValueError("a variable's header is too long")
        return self.read(size + padding)[:size]

    def description(self) -> tuple[str, str, tuple[int, ...]] | None:
        """The name, type and shape, if it is a matrix of real numbers. Its values come next."""
        (flags,) = struct.unpack_from(self._order + "I", self.field())
        if flags & 0xFF not in _CLASSES or flags & _COMPLEX_OR_LOGICAL:
            return None
        shape = tuple(np.frombuffer(self.field(), self._order + "i4").tolist())
        return self.field().decode("latin-1"), _CLASSES[flags & 0xFF], shape


def _level5_matrices(opened: Opened) -> Iterator[tuple[str, _Matrix]]:
    opened.file.seek(_HEADER_BYTES - 2)
    order, position = "<" if opened.file.read(2) == b"IM" else ">", _HEADER_BYTES
    while position < opened.length:
        element = _Element(opened, position, order)
        if element.end > opened.length:
            raise EOFError("its last variable is incomplete")
        described = element.description() if element.is_matrix else None
        if described and described[0] and len(shape := described[2]) == 2 and min(shape) > 0:
            yield described[0], _Matrix(min(shape), max(shape), partial(_level5_pieces, opened, position, order))
        position = element.end


def _level5_pieces(opened: Opened, position: int, order: str, channel: int) -> Iterator[Frames]:
    """Values are stored column after column, and perhaps in a smaller type than their class."""
    element = _Element(opened, position, order)
    described = element.description()
    assert described is not None
    _, dtype, (rows, columns) = described
    stored = np.dtype(order + _STORED_TYPES[element.tag()[0]])
    if rows >= columns:
        skipped, stride, index, length = channel * rows, 1, 0, rows
    else:
        skipped, stride, index, length = 0, rows, channel, columns
    for first in range(0, skipped, _PIECE):
        element.read(min(_PIECE, skipped - first) * stored.itemsize)
    for first in range(0, length, _PIECE):
        values = np.frombuffer(element.read(min(_PIECE, length - first) * stride * stored.itemsize), stored)
        yield values[index::stride].astype(dtype)
