"""Real sounddevice, PortAudio and ALSA, on ALSA's file plug-in over its null device.

The plug-in records from one FIFO and plays into another. The null device has no clock, so the FIFOs set the pace.
"""

import fcntl
import os

# PortAudio 19.6 aborts unless at least one device fails to open, as some always do in a system's configuration.
CONFIG = """
pcm.unusable {{ type file }}
pcm.coils {{ type file; slave.pcm {{ type null }}; file "/dev/null"; infile "{capture}"; format "raw" }}
pcm.failing {{ type file; slave.pcm {{ type null }}; file "/dev/full"; format "raw" }}
pcm.track {{ type file; slave.pcm {{ type null }}; file "{playback}"; format "raw" }}
"""


def fifo(path):
    """A new FIFO, opened for both directions so that neither side waits for the other."""
    os.mkfifo(path)
    return path.open("r+b", buffering=0)


class Card:
    def __init__(self, monkeypatch, folder):
        self.capture, self.playback = (fifo(folder / name) for name in ("capture", "playback"))
        fcntl.fcntl(self.capture, fcntl.F_SETPIPE_SZ, 1 << 20)
        config = folder / "alsa.conf"
        config.write_text(CONFIG.format(capture=folder / "capture", playback=folder / "playback"))
        monkeypatch.setenv("ALSA_CONFIG_PATH", str(config))
        import sounddevice

        # PortAudio lists the devices only when it starts.
        sounddevice._terminate()
        sounddevice._initialize()

    def unplug(self):
        """Also frees PortAudio's thread if it waits on a FIFO."""
        self.capture.close()
        self.playback.close()
