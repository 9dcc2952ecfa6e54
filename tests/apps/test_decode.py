import numpy as np
import pytest
import soundfile

from stm_atb import decode
from stm_atb.apps.decode import decoder_reports
from stm_atb.core.errors import InputError
from stm_atb.core.feedback import InputWarning
from stm_atb.core.track import EgCode, VvSignal
from stm_atb.core.train import Cab
from stm_atb.decoder import Coils
from stm_atb.files.recording.source import Arrays
from stm_atb.sim.signal import TimedSection, TimedTone, Track

FRAMES = Track((TimedSection(EgCode.CODE147),), (TimedTone(VvSignal.M30, at_s=5),)).render() / 500


def test_a_file_an_array_and_a_stream_give_the_same_events(tmp_path):
    soundfile.write(tmp_path / "a.wav", FRAMES, 8000, "FLOAT")
    events = list(decode(tmp_path / "a.wav"))
    assert [event.value for event in events] == ["noCode", "noSignal", "code147", "30m", "noSignal"]
    assert list(decode(FRAMES, rate_hz=8000)) == events
    assert list(decode(np.asfortranarray(FRAMES), rate_hz=8000)) == events
    assert list(decode(iter([FRAMES[:0], *np.array_split(FRAMES, 97)]), rate_hz=8000)) == events


def test_a_stream_is_read_only_as_far_as_events_are_asked_for():
    blocks = iter(np.array_split(FRAMES, 10))
    assert next(event for event in decode(blocks, rate_hz=8000) if event.value == "code147").t < 2
    assert len(list(blocks)) >= 8


def test_progress_runs_to_the_end():
    told = []
    list(decoder_reports(Arrays(FRAMES, 8000), Coils(), Cab.A, pytest.fail, lambda *progress: told.append(progress)))
    assert len(told) > 1
    assert told[-1] == (80_000, 80_000)


def test_doubtful_input_is_a_python_warning():
    with pytest.warns(InputWarning, match="invert_right"):
        list(decode(FRAMES, rate_hz=8000, invert_right=True))


@pytest.mark.parametrize(
    ("source", "rate_hz", "message"),
    [
        (FRAMES, None, "need rate_hz"),
        (FRAMES, -1, "positive number of Hz"),
        (FRAMES[:, 0], 8000, r"shape \(frames, channels\)"),
        (FRAMES.T, 8000, "transpose them"),
        ([[0.0, 0.0]], 8000, "must be NumPy arrays"),
        (FRAMES.astype(np.int64), 8000, "not int64"),
        ([], 8000, "there are no samples"),
        ([FRAMES, np.zeros((5, 4))], 8000, "a block has 4 channels, and the first had 2"),
    ],
)
def test_bad_samples(source, rate_hz, message):
    with pytest.raises(InputError, match=message):
        list(decode(source, rate_hz=rate_hz))
