"""The ATBEG codes and ATBVv signals in a recording."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, TypeAlias

from stm_atb.apps.window import Window
from stm_atb.core.errors import InputError
from stm_atb.core.events import Event
from stm_atb.core.feedback import Progress, Warn
from stm_atb.core.naming import named
from stm_atb.core.track import EgCode, VvSignal
from stm_atb.core.train import Cab
from stm_atb.decoder import Coils, Decoder, Report
from stm_atb.files.recording import Recording
from stm_atb.files.text import located

if TYPE_CHECKING:
    from stm_atb.files.recording.source import Arrays

Samples: TypeAlias = "Recording | Arrays"


def decoded_events(
    samples: Samples, coils: Coils, cab: Cab, window: Window, on_warning: Warn, on_progress: Progress | None
) -> Iterator[Event]:
    """The `eg_code`, `vv_signal` and `irregularity` events of one cab's coils, in order of time.

    All before the window is decoded too, so that its events are those of the whole recording.
    """
    if samples.duration_s is not None:
        window.require_within(samples.duration_s, samples.name)
    reports = decoder_reports(samples, coils, cab, on_warning, on_progress, window.end_s)
    at_first = [Event(0.0, "eg_code", EgCode.NO_CODE.value), Event(0.0, "vv_signal", VvSignal.NO_SIGNAL.value)]
    return window.events(chain(at_first, (report.event() for report in reports)))


def decoder_reports(
    samples: Samples,
    coils: Coils,
    cab: Cab,
    on_warning: Warn,
    on_progress: Progress | None = None,
    until_s: float = math.inf,
) -> Iterator[Report]:
    """Refuses samples that do not fit the coils at once, and decodes them as the result is read."""
    with located(samples.name):
        decoder = Decoder(samples.rate_hz, samples.channels, coils, cab=cab)
        if not decoder.has_coils(cab):
            raise InputError(
                f"no channels hold the coils of cab {cab}; name all four with {named('coils.channels', 'L,R,L,R')}"
            )
    for warning in samples.warnings:
        on_warning(warning)
    return _fed(decoder, samples, on_warning, on_progress, until_s)


def _fed(
    decoder: Decoder, samples: Samples, on_warning: Warn, on_progress: Progress | None, until_s: float
) -> Iterator[Report]:
    done = 0
    for block in samples.buffers():
        with located(samples.name):
            reports = decoder.feed(block)
        yield from reports
        done += len(block)
        if on_progress:
            on_progress(done, samples.frames)
        if decoder.time_s > until_s + 0.001:  # an event's time is rounded to that
            break
    for advice in decoder.advice():
        on_warning(f"{samples.name}: {advice}")
