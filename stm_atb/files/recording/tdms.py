"""National Instruments' TDMS, through npTDMS."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from stm_atb.core.errors import InputError
from stm_atb.files.input import import_reader
from stm_atb.files.recording.arrays import Frames
from stm_atb.files.recording.channels import Channel, ChannelsReader, as_damage, named_coils
from stm_atb.files.recording.reader import Opened, SampleReader, Stamp

_WHAT = "a TDMS file"
_UNSET_BEFORE = np.datetime64("1980")  # LabVIEW's zero is in 1904, and npTDMS's in 1970


def open_tdms(opened: Opened) -> SampleReader:
    nptdms = import_reader("nptdms", _WHAT)
    with _reading():
        tdms = opened.resources.enter_context(nptdms.TdmsFile.open(opened.file))
        together = _sampled_together(tdms)
        channels = [
            Channel(each.name, str(each.properties.get("unit_string", "")), len(each), partial(_pieces, each))
            for each in together
        ]
        signal = next((each for each, channel in zip(together, channels, strict=True) if not channel.is_time), None)
        properties = {} if signal is None else signal.properties
        step_s = float(properties.get("wf_increment", 0))
        stamp = _stamp(properties)
        is_cut = tdms.file_status.incomplete_final_segment or _end_of_segments(opened) != opened.length
    has_time = any(channel.is_time for channel in channels)
    # LabVIEW writes a step of 1 s if it was told none.
    rate_hz = round(1 / step_s, 6) if step_s > 0 and step_s != 1 and not has_time else None
    reader = ChannelsReader(opened, channels, rate_hz, stamp, _reading)
    if is_cut:
        reader.warnings.append(
            f"the file was never finished or is cut short; the first {reader.frames} frames are read"
        )
    return reader


@contextmanager
def _reading() -> Iterator[None]:
    """npTDMS prints its own warnings, of things that are said here with the file's name."""
    manager = import_reader("nptdms.log", _WHAT).log_manager
    level = manager.log_level
    manager.set_level(logging.CRITICAL)
    try:
        with as_damage(_WHAT):
            yield
    finally:
        manager.set_level(level)


def _sampled_together(tdms: Any) -> list[Any]:
    """The channels of one group and one rate: those that are named as coils, or else the longest."""
    sets: dict[tuple[str, Any], list[Any]] = {}
    for group in tdms.groups():
        numeric = [each for each in group.channels() if len(each) and each.dtype.kind in "iufM"]
        for each in numeric:
            if each.dtype.kind != "M" and not _is_time(each):
                sets.setdefault((group.name, each.properties.get("wf_increment")), []).append(each)
    if not sets:
        raise InputError("it has no channel of samples")
    best = max(sets.values(), key=lambda each: (bool(named_coils([one.name for one in each])), max(map(len, each))))
    longest = max(map(len, best))
    same_group = tdms[best[0].group_name].channels()
    return [each for each in same_group if (each in best or _is_time(each)) and len(each) > longest / 2]


def _is_time(channel: Any) -> bool:
    return Channel(channel.name, "", 0, partial(_pieces, channel)).is_time


def _pieces(channel: Any) -> Iterator[Frames]:
    for chunk in channel.data_chunks():
        yield chunk[:]


def _stamp(properties: dict[str, Any]) -> Stamp:
    start, offset_s = properties.get("wf_start_time"), float(properties.get("wf_start_offset", 0))
    if not isinstance(start, np.datetime64) or start < _UNSET_BEFORE:
        return Stamp(counter_s=offset_s)
    clock: datetime = start.astype("datetime64[us]").item()
    return Stamp(clock.replace(tzinfo=UTC) + timedelta(seconds=offset_s))


def _end_of_segments(opened: Opened) -> int:
    """npTDMS passes over a last segment whose own header is cut without a sign, though samples were lost with it."""
    position = 0
    while position < opened.length:
        opened.file.seek(position)
        lead_in = opened.file.read(28)
        is_big_endian = lead_in[4:5] and lead_in[4] & 0x40
        position += 28 + int.from_bytes(lead_in[12:20], "big" if is_big_endian else "little")
    return position
