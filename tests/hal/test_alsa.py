import sys

import numpy as np
import pytest

from stm_atb_hal.backends import open_samples
from stm_atb_hal.devices import DeviceError
from tests.hal.waiting import failure_of


def test_a_wrong_name_lists_the_devices(card):
    with pytest.raises(DeviceError, match=r"'hifiberry'.*Input devices: .*'coils'.*group audio"):
        open_samples({"backend": "alsa", "device": "hifiberry"})


def test_a_stream_that_portaudio_ends_is_a_failure(card, keep):
    source = keep(open_samples({"backend": "alsa", "device": "failing", "timeout_s": 60}))
    assert "has stopped" in str(failure_of(source.read))


@pytest.mark.parametrize("flag", ["input_overflow", "input_underflow"])
def test_portaudio_s_own_overrun_is_a_loss(card, keep, flag):
    import sounddevice

    source = keep(open_samples({"backend": "alsa", "device": "coils", "timeout_s": 60}))
    source.read()
    # The null device never overruns, so the callback is given PortAudio's flags by hand.
    status = sounddevice.CallbackFlags()
    setattr(status, flag, True)
    source._on_frames(np.zeros((4, 2), np.float32), 4, None, status)
    assert [source.read().lost, source.read().lost] == [True, False]
    card.unplug()


def test_a_missing_library_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    with pytest.raises(DeviceError, match=r'pip install -e "\.\[audio\]" in the checkout'):
        open_samples({"backend": "alsa"})
    monkeypatch.delitem(sys.modules, "sounddevice")
    monkeypatch.setattr("ctypes.util.find_library", lambda name: None)
    with pytest.raises(DeviceError, match="apt install libportaudio2"):
        open_samples({"backend": "alsa"})


def test_a_portaudio_that_cannot_start_is_named(monkeypatch, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise Exception('Error initializing PortAudio')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    with pytest.raises(DeviceError, match="Error initializing PortAudio: check ALSA"):
        open_samples({"backend": "alsa"})
