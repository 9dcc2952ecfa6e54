import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile

from stm_atb.core.track import EgCode, VvSignal
from stm_atb.sim.signal import TimedSection, TimedTone, Track

TRACK = Track((TimedSection(EgCode.CODE147),), (TimedTone(VvSignal.M30, at_s=5),))
FRAMES = TRACK.render() / 500
LEFT, RIGHT = FRAMES.T
DUE = ["noCode", "noSignal", "code147", "30m", "noSignal"]


@pytest.fixture
def decode(cli, tmp_path):
    def run(frames, *flags, subtype="PCM_24", rate=8000):
        soundfile.write(tmp_path / "coil.wav", frames, rate, subtype)
        return cli("decode", tmp_path / "coil.wav", "--json", *flags)

    return run


def values(done):
    assert done.code == 0, done.err
    return [event["value"] for event in done.objects]


def test_events_for_programs_and_for_people(decode, cli, tmp_path):
    done = decode(FRAMES)
    assert (values(done), done.err) == (DUE, "")
    lines = cli("decode", tmp_path / "coil.wav").out.splitlines()
    assert [line.split()[2] for line in lines] == DUE
    assert lines[3].split()[0].startswith("0:05.0")


def test_flags_for_channels_polarity_and_scale(decode):
    frames = np.column_stack([0 * LEFT, -RIGHT, 0 * LEFT, 0 * LEFT, LEFT]) * 5
    done = decode(frames, "--channels", "5,2", "--invert-right", "--full-scale", 100)
    assert (values(done), done.err) == (DUE, "")


def test_cab_b(decode):
    frames = np.hstack([0 * FRAMES, FRAMES])
    assert values(decode(frames, "--cab", "b")) == DUE
    assert values(decode(frames)) == DUE[:2]


def test_tones_have_a_scale_of_their_own(decode):
    assert "30m" not in values(decode(FRAMES, "--vv-full-scale", 20))


def test_a_rate_that_the_header_has_wrong(decode):
    assert values(decode(FRAMES, "--rate", 8000, rate=9600)) == DUE


def test_floats_that_hold_amperes(decode):
    done = decode(FRAMES * 500, "--full-scale", 1, subtype="FLOAT")
    assert (values(done), done.err) == (DUE, "")


def test_flags_override_the_settings_file(decode, tmp_path):
    (tmp_path / "c.toml").write_text("[coils]\ninvert_right = true\nfull_scale_a = 50\n")
    assert values(decode(FRAMES * [10, -10] / 2, "--config", tmp_path / "c.toml", "--full-scale", 100)) == DUE
    assert values(decode(FRAMES * 5, "--config", tmp_path / "c.toml", "--no-invert-right", "--full-scale", 100)) == DUE


@pytest.mark.parametrize(
    ("gains", "flag"),
    [
        ([1, -1], "--invert-right"),
        (0.1, "--full-scale"),
        (0.01, "--full-scale"),
        (8, "--full-scale"),
        ([1, 0], "--channels"),
    ],
)
def test_a_wrong_set_up_gets_a_warning_that_names_the_flag(decode, gains, flag):
    done = decode(FRAMES * gains)
    assert done.code == 0
    assert done.err.startswith("warning: ")
    assert flag in done.err


def test_an_unfinished_header_is_warned_of_on_standard_error(decode, cli, tmp_path):
    decode(FRAMES, subtype="PCM_16")
    whole = (tmp_path / "coil.wav").read_bytes()
    (tmp_path / "coil.wav").write_bytes(whole[:40] + bytes(4) + whole[44:])
    done = cli("decode", tmp_path / "coil.wav", "--json")
    assert values(done) == DUE
    assert "never finished" in done.err


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_late_nan_leaves_no_half_output(decode, bad):
    frames = FRAMES.copy()
    frames[72_000, 1] = bad
    done = decode(frames, subtype="FLOAT")
    assert (done.code, done.out) == (2, "")
    assert "coil.wav: the sample at 9.000 s is NaN or infinite" in done.err


@pytest.mark.parametrize(
    ("frames", "flags", "cause"),
    [
        (LEFT, [], "coil.wav: there is 1 channel"),
        (FRAMES, ["--channels", "1,3"], "channel 3, but there are only 2"),
        (FRAMES, ["--channels", "L,R"], "--channels must be numbers"),
        (FRAMES, ["--channels", "0,1"], "--channels count from 1"),
        (FRAMES, ["--full-scale", "0"], "--full-scale must be between"),
        (FRAMES, ["--full-scale", "nan"], "--full-scale must be a finite number"),
        (FRAMES, ["--rate", "400"], "between 500 and 192000 Hz"),
        (FRAMES, ["--cab", "B"], "no channels hold the coils of cab B"),
        (FRAMES, ["--cab", "C"], "--cab must be A or B"),
    ],
)
def test_bad_input_gets_exit_2_and_one_line(decode, frames, flags, cause):
    done = decode(frames, *flags)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err


def test_a_misspelt_setting(decode, tmp_path):
    (tmp_path / "c.toml").write_text("[coils]\nfullscale_a = 50\n")
    done = decode(FRAMES, "--config", tmp_path / "c.toml")
    assert done.code == 2
    assert "c.toml, line 2: unknown key 'fullscale_a' in coils; did you mean 'full_scale_a'?" in done.err


def test_memory_does_not_grow_with_the_length(cli, tmp_path):
    def peak(repeats):
        with soundfile.SoundFile(tmp_path / "long.wav", "w", 8000, 2) as file:
            for _ in range(repeats):
                file.write(FRAMES)
        tracemalloc.start()
        assert cli("decode", tmp_path / "long.wav").out.count("30m") == repeats
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(100) - peak(2) < 300_000  # the file grows by 31 MB


def heavy_modules_after(*arguments, piped=None):
    """Those that a whole process has loaded when it has decoded."""
    heavy = {"numpy", "scipy", "rich", "plotly", "soundfile", "msgspec", "pydantic", "stm_atb.atb", "stm_atb.etcs"}
    script = (
        f"import atexit, sys; atexit.register(lambda: print(*{heavy} & set(sys.modules), file=sys.stderr))\n"
        "from stm_atb.cli.main import main; main()"
    )
    command = [sys.executable, "-c", script, "decode", *arguments]
    done = subprocess.run(command, input=piped, capture_output=True, check=True)
    assert b"code147" in done.stdout
    return set(done.stderr.decode().split())


@pytest.mark.parametrize(
    ("subtype", "flags", "needed"),
    [("PCM_16", [], set()), ("PCM_32", ["--json"], set()), ("FLOAT", ["--json"], set()), ("PCM_24", [], {"numpy"})],
)
def test_a_wav_file_loads_no_heavy_library_but_numpy_to_convert_its_samples(tmp_path, subtype, flags, needed):
    soundfile.write(tmp_path / "coil.wav", FRAMES, 8000, subtype)
    assert heavy_modules_after(tmp_path / "coil.wav", *flags) == needed


def test_a_piped_recording_is_decoded_without_the_heavy_libraries(tmp_path):
    soundfile.write(tmp_path / "coil.wav", FRAMES, 8000, "PCM_16")
    assert not heavy_modules_after("/dev/stdin", piped=(tmp_path / "coil.wav").read_bytes())
