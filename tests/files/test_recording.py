import os
import struct
import threading
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from stm_atb.core.errors import InputError
from stm_atb.files.recording import Recording
from stm_atb.files.recording import joining as module
from tests.files.riff import chunk, fmt, noise, read, wave

SAMPLES = noise()
BYTES = SAMPLES.tobytes()
DATA = chunk(b"data", BYTES)


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "coil.wav").write_bytes(data)
        return tmp_path / "coil.wav"

    return save


def written(folder, container, subtype="PCM_16", samples=SAMPLES, **options):
    path = folder / "written"
    data = samples / 2**15 if subtype in ("FLOAT", "DOUBLE") else samples
    soundfile.write(path, data, 11025, subtype, format=container, **options)
    return path


FORMATS = [
    *((c, s) for c in ("WAV", "WAVEX", "RF64", "W64") for s in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
    *((c, s) for c in ("FLAC", "AIFF", "CAF") for s in ("PCM_16", "PCM_24")),
]


@pytest.mark.parametrize(("container", "subtype"), FORMATS)
@pytest.mark.parametrize("channels", [2, 5])
def test_every_format_gives_the_samples_that_went_in(tmp_path, container, subtype, channels):
    path = written(tmp_path, container, subtype, noise(70_001, channels))
    samples, warnings = read(path)
    assert np.array_equal(samples, noise(70_001, channels))
    assert not warnings
    with Recording(path) as recording:
        assert (recording.rate_hz, recording.channels) == (11025, channels)


def test_big_endian_wav(tmp_path):
    assert np.array_equal(read(written(tmp_path, "WAV", endian="BIG"))[0], SAMPLES)


def test_all_24_bits_are_kept(tmp_path):
    fine = np.random.default_rng(0).integers(-(2**23), 2**23, (999, 2), np.int32) << 8
    assert np.array_equal(read(written(tmp_path, "WAV", "PCM_24", fine))[0] * 2**16, fine)


@pytest.mark.parametrize("shift", [0, 8], ids=["as arecord does", "as is due"])
def test_24_bits_in_four_bytes(saved, shift):
    fine = np.random.default_rng(0).integers(-(2**23), 2**23, (20_000, 2)).astype("<i4")
    fine[:10_000] = 0
    path = saved(wave(fmt(bits=24, width=4), chunk(b"data", (fine << shift).tobytes())))
    assert np.array_equal(read(path)[0] * 2**8, fine)


@pytest.mark.parametrize(("container", "subtype"), [("WAV", "PCM_U8"), ("WAV", "ULAW"), ("OGG", "VORBIS")])
def test_an_encoding_that_loses_detail_is_warned_of(tmp_path, container, subtype):
    assert "loses detail" in read(written(tmp_path, container, subtype))[1]


LAYOUTS = {
    "broadcast wave": wave(chunk(b"JUNK", bytes(28)), chunk(b"bext", bytes(602)), fmt(), chunk(b"iXML", b"<a/>"), DATA),
    "odd chunk": wave(fmt(), chunk(b"note", b"odd"), DATA),
    "odd chunk with no pad byte": wave(fmt(), chunk(b"note", b"odd", pad=False), DATA),
    "the word data in a comment": wave(chunk(b"LIST", b"INFO data data"), fmt(), DATA),
    "chunks after the samples": wave(fmt(), DATA, chunk(b"gps ", bytes(3001)), chunk(b"LIST", bytes(900))),
    "fmt after the samples": wave(DATA, fmt()),
    "an ID3 tag after the end": wave(fmt(), DATA) + b"ID3\x03" + bytes(2000),
    "a filled-up last sector": wave(fmt(), DATA) + bytes(300),
    "a wrong RIFF size": wave(fmt(), DATA, size=36),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_chunks_change_nothing(saved, layout):
    samples, warnings = read(saved(LAYOUTS[layout]))
    assert np.array_equal(samples, SAMPLES)
    assert not warnings


@pytest.mark.parametrize("size", [0, 4000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_an_unfinished_header_loses_no_sample(saved, size):
    samples, warnings = read(saved(wave(fmt(), chunk(b"data", BYTES, size), size=size)))
    assert np.array_equal(samples, SAMPLES)
    assert "coil.wav: the header was never finished" in warnings


@pytest.mark.parametrize("container", ["RF64", "W64"])
def test_an_unfinished_header_with_64_bit_sizes(tmp_path, saved, container):
    data = bytearray(written(tmp_path, container).read_bytes())
    at = data.index(b"ds64") + 16 if container == "RF64" else data.index(b"data") + 16
    data[at : at + 8] = bytes(8)
    samples, warnings = read(saved(data))
    assert np.array_equal(samples, SAMPLES)
    assert "never finished" in warnings


def test_a_wav_that_grew_past_4_gb_is_read_to_its_end(saved):
    path = saved(wave(fmt(), chunk(b"data", b"", 4000)))
    os.truncate(path, 44 + 2**32 + 4000)  # sparse
    with Recording(path) as recording:
        assert recording.frames == 2**30 + 1000


def test_a_file_cut_inside_a_frame(saved):
    samples, warnings = read(saved(wave(fmt(), DATA)[:-401]))
    assert np.array_equal(samples, SAMPLES[:-101])
    assert "cut short" in warnings


def test_a_flac_file_that_is_cut_short(tmp_path, saved):
    whole = written(tmp_path, "FLAC", samples=noise(50_000)).read_bytes()
    samples, warnings = read(saved(whole[: len(whole) // 2]))
    assert 20_000 <= len(samples) <= 25_000
    assert np.array_equal(samples, noise(50_000)[: len(samples)])
    assert "cut short" in warnings


def test_a_flac_file_with_no_length_in_its_header(tmp_path, saved):
    data = bytearray(written(tmp_path, "FLAC").read_bytes())
    data[22:26] = bytes(4)
    assert np.array_equal(read(saved(data))[0], SAMPLES)


def test_damage_inside_a_flac_file_is_placed(tmp_path, saved):
    data = bytearray(written(tmp_path, "FLAC", samples=noise(200_000)).read_bytes())
    data[400_000:440_000] = bytes(40_000)
    with pytest.raises(InputError, match=r"coil.wav: the file is damaged between 5.9 and 11.9 s"):
        read(saved(data))


REFUSED = {
    "the file is empty": b"",
    "not a recording": b"time,speed\n0,10\n",
    "no data chunk": wave(fmt()),
    "no fmt chunk": wave(DATA),
    "fmt chunk is too short": wave(chunk(b"fmt ", bytes(8)), DATA),
    "holds no samples": wave(fmt(), chunk(b"data", b""), chunk(b"LIST", bytes(40))),
    "gives 0 channels": wave(fmt(channels=0), DATA),
    "257 channels, and the limit is 256": wave(fmt(channels=257), DATA),
    "0 Hz; give the true one with .rate_hz": wave(fmt(rate=0), DATA),
    "cut short or damaged": wave(chunk(b"JUNK", b"") * 20_000, fmt(), DATA),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_file_and_the_cause(saved, cause):
    with pytest.raises(InputError, match=f"coil.wav: .*{cause}"):
        Recording(saved(REFUSED[cause]))


def test_what_is_no_file(tmp_path):
    for path, cause in ((tmp_path, "a folder"), (tmp_path / "gone", "No such file"), (os.devnull, "not a device")):
        with pytest.raises(InputError, match=cause):
            Recording(path)


@settings(max_examples=300)
@given(changes=st.dictionaries(st.integers(0, 47), st.integers(0, 255), max_size=4), length=st.integers(0, 900))
def test_a_damaged_header_is_read_or_refused(tmp_path_factory, changes, length):
    data = bytearray(wave(fmt(), chunk(b"data", BYTES[:800])))
    for at, byte in changes.items():
        data[at] = byte
    path = tmp_path_factory.getbasetemp() / "damaged.wav"
    path.write_bytes(data[:length])
    try:
        with Recording(path) as recording:
            assert sum(map(len, recording.blocks())) == recording.frames > 0
    except InputError as error:
        assert str(error).startswith(f"{path}: ")


def piped(folder, data):
    def write():
        with suppress(BrokenPipeError):
            (folder / "pipe").write_bytes(data)

    os.mkfifo(folder / "pipe")
    threading.Thread(target=write, daemon=True).start()
    return folder / "pipe"


@pytest.mark.parametrize("container", ["WAV", "FLAC"])
def test_a_pipe_is_read_like_a_file(tmp_path, container):
    assert np.array_equal(read(piped(tmp_path, written(tmp_path, container).read_bytes()))[0], SAMPLES)


def test_a_pipe_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "MAX_PIPED_BYTES", 10_000)
    with pytest.raises(InputError, match="a pipe may give at most"):
        Recording(piped(tmp_path, wave(fmt(), DATA)))


def test_a_name_that_is_not_utf_8(tmp_path):
    path = written(tmp_path, "FLAC").rename(tmp_path / os.fsdecode(b"caf\xe9.flac"))
    with Recording(path) as recording:
        assert recording.name.endswith(r"caf\xe9.flac")


@pytest.mark.parametrize("size", [7, 400, 100_000])
def test_blocks_have_the_size_asked_for(tmp_path, size):
    path = written(tmp_path, "WAV", "PCM_24", noise(70_001))
    with Recording(path) as recording:
        assert [len(block) for block in recording.blocks(size)] == [size] * (70_001 // size) + [70_001 % size]
    assert np.array_equal(read(path, size)[0], noise(70_001))


def test_a_given_rate_replaces_the_headers(saved):
    with Recording(saved(wave(fmt(rate=0), DATA)), 8533.33) as recording:
        assert recording.rate_hz == 8533.33
    with pytest.raises(InputError, match="positive number of Hz, not nan"):
        Recording(saved(wave(fmt(), DATA)), float("nan"))


def test_an_hour_is_read_in_under_a_megabyte(saved):
    size = 3600 * 8000 * 4
    path = saved(wave(fmt()) + b"data" + struct.pack("<I", size))
    os.truncate(path, 44 + size)
    tracemalloc.start()
    with Recording(path) as recording:
        frames = sum(map(len, recording.blocks()))
        mapped = next(recording.buffers()).obj  # which tracemalloc does not see
    peak = tracemalloc.get_traced_memory()[1] + len(mapped)
    tracemalloc.stop()
    assert frames == 3600 * 8000
    assert peak < 1_000_000
