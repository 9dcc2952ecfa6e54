"""ASAM MDF, versions 3 and 4, through asammdf."""

import gc
import io
import logging
import shutil
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from stm_atb.core.errors import InputError
from stm_atb.files.input import import_reader
from stm_atb.files.recording.arrays import Frames
from stm_atb.files.recording.channels import Channel, ChannelsReader, as_damage, named_coils
from stm_atb.files.recording.reader import Opened, SampleReader, Stamp

_WHAT = "an MDF file"
_FRAGMENT_BYTES = 1 << 20
_BLOCK_HEADER_BYTES = 24
_UNSET_BEFORE_YEAR = 1981


def open_mdf(opened: Opened) -> SampleReader:
    asammdf = import_reader("asammdf", _WHAT)
    is_unfinished = opened.file.read(7) == b"UnFinMF"
    opened.file.seek(0)
    file = opened.file
    if is_unfinished:  # asammdf mends such a file in place
        file = opened.resources.enter_context(TemporaryFile())  # noqa: SIM115 (it is closed with the recording)
        shutil.copyfileobj(opened.file, file)
    with _reading():
        mdf = opened.resources.enter_context(_loaded(asammdf, file))
        mdf.configure(read_fragment_size=_FRAGMENT_BYTES)
        group, indices = _sampled_together(mdf)
        length, stored = mdf.groups[group].channel_group.cycles_nr, _records_stored(file, mdf.groups[group])
        channels = [Channel("time", "s", length, partial(_times, mdf, group, indices[0]))]
        for index in indices:
            name, unit = mdf.get_channel_name(group, index), mdf.get_channel_unit(group=group, index=index)
            channels.append(Channel(name, unit, length, partial(_values, mdf, group, index)))
        start = mdf.header.start_time
    reader = ChannelsReader(
        opened, channels, None, Stamp(start if start.year >= _UNSET_BEFORE_YEAR else None), _reading
    )
    if is_unfinished or not length == stored == reader.frames:
        reader.warnings.append(
            f"the file was never finished or is cut short; the first {reader.frames} frames are read"
        )
    return reader


def _loaded(asammdf: Any, file: BinaryIO) -> Any:
    """If asammdf gives up halfway, what it has built prints a traceback as it is freed. So it is freed here."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            return asammdf.MDF(file, process_bus_logging=False)
        except Exception as error:
            cause = str(error)
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise ValueError(cause)


def _records_stored(file: BinaryIO, group: Any) -> int:
    """By the size of the data, if that is one plain block of version 4. asammdf believes a count that is stale."""
    header = group.channel_group
    file.seek(group.data_group.data_block_addr)
    kind, size = struct.unpack("<4s4xQ", file.read(16))
    if kind != b"##DT" or group.data_group.record_id_len:
        return int(header.cycles_nr)
    return int((size - _BLOCK_HEADER_BYTES) // (header.samples_byte_nr + header.invalidation_bytes_nr))


@contextmanager
def _reading() -> Iterator[None]:
    """asammdf logs and prints what it then raises, and standard output is for results."""
    logger = logging.getLogger("asammdf")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with as_damage(_WHAT), redirect_stdout(io.StringIO()):
            yield
    finally:
        logger.disabled = was_disabled


def _sampled_together(mdf: Any) -> tuple[int, list[int]]:
    """The group whose channels are named as coils, or else the longest, and its channels of numbers."""
    candidates = []
    for number, group in enumerate(mdf.groups):
        if number not in mdf.masters_db or not group.channel_group.cycles_nr:
            continue
        indices = [
            index
            for index in range(len(group.channels))
            if index != mdf.masters_db[number] and _holds_numbers(mdf, number, index)
        ]
        if indices:
            has_coils = bool(named_coils([group.channels[index].name for index in indices]))
            candidates.append(((has_coils, group.channel_group.cycles_nr, -number), number, indices))
    if not candidates:
        raise InputError("it has no group of samples with their times; it may be damaged or cut short")
    return max(candidates)[1:]


def _holds_numbers(mdf: Any, group: int, index: int) -> bool:
    first = mdf.get(group=group, index=index, record_count=1, samples_only=True, ignore_invalidation_bits=True)[0]
    return bool(first.ndim == 1 and first.dtype.kind in "iuf")


def _times(mdf: Any, group: int, index: int) -> Iterator[Frames]:
    for signal in mdf.iter_get(group=group, index=index, raw=True):
        yield signal.timestamps


def _values(mdf: Any, group: int, index: int) -> Iterator[Frames]:
    for values, invalid in mdf.iter_get(group=group, index=index, samples_only=True):
        if invalid is not None and invalid.any():
            raise InputError(f"the logger has marked samples of '{mdf.get_channel_name(group, index)}' as invalid")
        yield values
