"""For a command that must tidy up, however it is told to end."""

import signal
from contextlib import ExitStack


def signals_as_interrupts() -> ExitStack:
    """Until it is closed, the other signals that ask a process to end raise KeyboardInterrupt too."""
    restore = ExitStack()
    for number in signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT:
        if signal.getsignal(number) is signal.SIG_DFL:
            restore.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
    return restore
