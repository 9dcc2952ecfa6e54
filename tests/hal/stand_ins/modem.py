"""Real pyserial on a real pseudo-terminal. That has no modem lines, so their three ioctls alone are answered here."""

import errno
import fcntl
import os
import struct
import termios
import threading

BITS = {pin: getattr(termios, f"TIOCM_{pin.upper()}") for pin in ("cts", "dsr", "ri", "rts", "dtr")}
BITS["dcd"] = termios.TIOCM_CD


class Adapter:
    def __init__(self, monkeypatch):
        self._master, self.slave = os.openpty()
        self.port = os.ttyname(self.slave)
        self.levels = dict.fromkeys(BITS, False) | {"rts": True, "dtr": True}  # Linux raises these on opening.
        self.plugged = True
        self.answering = threading.Event()
        self.answering.set()
        self._real_ioctl = fcntl.ioctl
        monkeypatch.setattr(fcntl, "ioctl", self._ioctl)

    def _ioctl(self, fd, request, *arguments):
        if request not in (termios.TIOCMGET, termios.TIOCMBIS, termios.TIOCMBIC) or os.ttyname(fd) != self.port:
            return self._real_ioctl(fd, request, *arguments)
        self.answering.wait()
        if not self.plugged:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        if request != termios.TIOCMGET:
            (asked,) = struct.unpack("I", arguments[0])
            self.levels |= {pin: request == termios.TIOCMBIS for pin, bit in BITS.items() if asked & bit}
        return struct.pack("I", sum(bit for pin, bit in BITS.items() if self.levels[pin]))

    def close(self):
        self.answering.set()
        os.close(self._master)
        os.close(self.slave)
