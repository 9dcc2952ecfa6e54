"""The reports depend on the samples alone: not on blocks, formats, kernels, threads or a pause in a pickle."""

import pickle
import sys
import threading
import zlib
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stm_atb.core.errors import InputError
from stm_atb.core.track import EgCode, VvSignal
from stm_atb.core.train import Cab
from stm_atb.decoder import CodeReport, Coils, Decoder, IrregularityReport, ToneReport
from stm_atb.sim.signal import Rails, TimedTone, Track
from tests.decoder.signals import codes, disturbance, section

RATES_HZ = [6000, 8000, 8533.33, 44100]


@cache
def recording(rate_hz=8000):
    """With every kind of report, and more of them than the C holds at once."""
    parts = (section(EgCode.CODE220, 4, high_a=40), section(EgCode.CODE147, 3), section(duration_s=3))
    signals = list(VvSignal)[1:] * 6
    beacons = tuple(TimedTone(signal, at_s=0.31 * n) for n, signal in enumerate(signals))
    currents = (disturbance("mains"), disturbance("in-band-noise", Rails.LEFT, level_a=0.5), disturbance("white-noise"))
    return (Track(parts, beacons, currents, rate_hz=rate_hz).render() * (32768 / 500)).astype(np.int16)


@cache
def in_one_block(rate_hz=8000):
    reports = Decoder(rate_hz, 2).feed(recording(rate_hz))
    assert {type(report) for report in reports} == {CodeReport, ToneReport, IrregularityReport}
    return reports


@settings(max_examples=60)
@given(st.sampled_from(RATES_HZ), st.lists(st.integers(0, 3000), max_size=20), st.integers(40, 100_000))
def test_any_block_sizes_give_the_same_reports(rate_hz, sizes, one_more):
    frames, decoder = recording(rate_hz), Decoder(rate_hz, 2)
    cuts = np.cumsum(np.resize([*sizes, one_more], len(frames) // 40))
    reports = [report for block in np.split(frames, cuts[cuts < len(frames)]) for report in decoder.feed(block)]
    assert reports == in_one_block(rate_hz)
    assert decoder.time_s == len(frames) / rate_hz


def test_so_does_one_frame_at_a_time_and_each_report_comes_with_the_frame_that_it_names():
    decoder, reports = Decoder(6000, 2), []
    for frame in recording(6000)[:, None]:
        for report in decoder.feed(frame):
            assert report.t == pytest.approx(decoder.time_s)
            reports.append(report)
    assert reports == in_one_block(6000)


@settings(max_examples=30)
@given(st.sampled_from(RATES_HZ), st.floats(0, 1), st.booleans())
def test_a_pickled_decoder_goes_on_as_the_original(rate_hz, part, trace):
    frames, decoder = recording(rate_hz), Decoder(rate_hz, 2, trace=trace)
    before = decoder.feed(frames[: int(part * len(frames))])
    copy = pickle.loads(pickle.dumps(decoder))
    assert [*before, *copy.feed(frames[int(part * len(frames)) :])] == in_one_block(rate_hz)
    assert copy.time_s == len(frames) / rate_hz


@pytest.mark.parametrize("mend_checksum", [False, True])
@pytest.mark.parametrize("damage", [lambda state: state[:-1], lambda state: b"\xff" * len(state)])
def test_a_damaged_state_is_refused(damage, mend_checksum):
    *rest, state, checksum = Decoder(8000, 2).__getstate__()
    with pytest.raises(InputError, match="damaged"):
        Decoder.__new__(Decoder).__setstate__(
            (*rest, damage(state), zlib.crc32(damage(state)) if mend_checksum else checksum)
        )


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_the_portable_kernel_gives_the_same_bits(rate_hz):
    decoder = Decoder(rate_hz, 2, portable=True)
    assert decoder.kernel == "portable"
    assert decoder.feed(recording(rate_hz)) == in_one_block(rate_hz)


@pytest.mark.parametrize(("dtype", "unit"), [(np.int32, 65536), (np.float32, 2**-15), (np.float64, 2**-15)])
def test_every_format_gives_the_same_bits(dtype, unit):
    assert Decoder(8000, 2).feed(recording().astype(dtype) * dtype(unit)) == in_one_block()


def test_a_plain_buffer_gives_the_same_reports_as_an_array():
    buffer = memoryview(recording().tobytes()).cast("h", recording().shape)
    assert Decoder(8000, 2).feed(buffer) == in_one_block()


def test_channels_in_any_order_and_arrays_of_any_layout():
    left, right = recording().T
    assert Decoder(8000, 2, Coils(channels=(2, 1))).feed(recording()[:, ::-1]) == in_one_block()
    wide = np.array([0 * left, right, 0 * left, 0 * left, left]).T
    assert Decoder(8000, 5, Coils(channels=(1, 3, 5, 2)), cab=Cab.B).feed(wide) == in_one_block()


@pytest.mark.stma(2833)
def test_a_restart_forgets_the_code_and_a_cab_without_coils_hears_nothing():
    frames, decoder = recording(), Decoder(8000, 2)
    assert codes(decoder.feed(frames[:16000]))
    decoder.restart(Cab.A)
    (again,) = codes(decoder.feed(frames[16000:32000]))
    assert again.began >= 2
    assert again.t > 2 + 2 * 60 / 220
    decoder.restart(Cab.B)
    assert not decoder.has_coils(Cab.B)
    assert not decoder.feed(frames)
    assert decoder.levels_a == (0, 0)


def test_the_trace_has_fifty_rows_a_second_in_the_tracks_time():
    decoder = Decoder(8000, 2, Coils(1), trace=True)
    decoder.feed(Track((section(duration_s=6), section(steady_a=10, imbalance_a=0))).render() * np.float32([1, 0.7]))
    t, left_a, right_a = decoder.take_trace().T
    assert np.diff(t) == pytest.approx(0.02, abs=1e-4)
    assert np.interp([3, 6, 9], t, left_a) == pytest.approx([0, 5, 10], abs=0.3)
    assert (left_a[-1], right_a[-1]) == decoder.levels_a == pytest.approx((10, 7), rel=0.02)
    assert len(decoder.take_trace()) == 0


def ran_beside_a_feed():
    decoder, silence = Decoder(8000, 2, portable=True), np.zeros((8000 * 3600, 2), np.int16)
    done = []
    worker = threading.Thread(target=lambda: done.append(decoder.feed(silence)))
    worker.start()
    while not decoder.time_s:  # it is set just before the long call
        worker.join(0.0001)
    beside = not done
    worker.join()
    return beside


def test_another_thread_runs_while_the_c_does():
    """With so long a switch interval, this thread gets the interpreter back only if the other lets go of it."""
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        assert any(ran_beside_a_feed() for _ in range(10))  # on a busy machine one chance can be missed
    finally:
        sys.setswitchinterval(interval_s)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_block_with_an_invalid_sample_is_refused_whole(bad, dtype):
    frames, decoder = recording().astype(dtype) / 32768, Decoder(8000, 2)
    spoilt = frames.copy()
    spoilt[12000, 1] = bad
    with pytest.raises(InputError, match=r"at 1\.500 s"):
        decoder.feed(spoilt)
    assert decoder.feed(frames) == in_one_block()


def test_an_invalid_sample_in_another_channel_does_no_harm():
    frames = np.column_stack([recording() / 32768, np.full(len(recording()), np.nan)])
    assert Decoder(8000, 3).feed(frames) == in_one_block()


def test_a_huge_sample_leaves_no_trace_after_a_few_seconds():
    frames = Track((section(EgCode.CODE120, 20),)).render().astype(np.float64)
    frames[8000] = 1e300
    decoder = Decoder(8000, 2, Coils(1))
    assert codes(decoder.feed(frames))[-1].code is EgCode.CODE120
    assert max(decoder.levels_a) < 11


@pytest.mark.parametrize("rate_hz", [499.9, 192000.1, 0, float("nan")])
def test_a_rate_out_of_range_is_refused(rate_hz):
    with pytest.raises(InputError, match="between 500 and 192000"):
        Decoder(rate_hz, 2)


@pytest.mark.parametrize("frames", [np.zeros(8), np.zeros((8, 3)), np.zeros((8, 2), np.uint8), np.zeros((8, 2), ">i2")])
def test_frames_of_another_shape_or_type_are_refused(frames):
    with pytest.raises(InputError, match="shape"):
        Decoder(8000, 2).feed(frames)


@pytest.mark.parametrize(
    ("channels", "available", "words"),
    [
        ((1,), 2, "two or four"),
        ((0, 1), 2, "from 1"),
        ((2, 2), 2, "same"),
        ((1, 3), 2, "only 2"),
        (None, 1, "one each"),
    ],
)
def test_channels_that_cannot_be_are_refused(channels, available, words):
    with pytest.raises(InputError, match=words):
        Decoder(8000, available, Coils(channels=channels))
