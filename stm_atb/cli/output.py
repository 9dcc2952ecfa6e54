"""Results go to standard output, for people or as JSON Lines. Warnings go to standard error."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO

from stm_atb.cli.event_lines import event_line
from stm_atb.cli.streams import go_on_without_reader
from stm_atb.core.events import Event
from stm_atb.core.naming import as_flags
from stm_atb.files import StrPath
from stm_atb.files.output import Kind, guard_output

_SPOOL_BYTES = 4_000_000
_BATCH_EVENTS = 256  # one by one, between blocks of samples, each would find the processor's caches cold


def warn(message: str) -> None:
    print(f"warning: {as_flags(message)}", file=sys.stderr)


def claim(path: StrPath | None, kind: Kind, *inputs: StrPath | None) -> None:
    """Every command calls this for each file that it will write, before any work.

    It refuses a name that would destroy a user's file. The command then goes on even if nobody reads what it prints.
    """
    guard_output(path, kind, *inputs)
    if path is not None:
        go_on_without_reader()


def print_events(events: Iterable[Event], as_json: bool) -> None:
    """Prints all events, or none if making them fails."""
    with held_output() as out:
        write_events(events, as_json, out)


def write_events(events: Iterable[Event], as_json: bool, out: IO[str]) -> None:
    colour = _wants_colour()
    rest = iter(events)
    while batch := list(islice(rest, _BATCH_EVENTS)):
        lines = [event.to_json() if as_json else event_line(event, colour) for event in batch]
        out.write("\n".join(lines) + "\n")


@contextmanager
def held_output() -> Iterator[IO[str]]:
    """A file that is copied to standard output if the block ends well. It moves from memory to disk as it grows."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES, "w+", encoding=encoding, errors="backslashreplace") as spool:
            yield spool
            spool.seek(0)
            shutil.copyfileobj(spool, sys.stdout)
            sys.stdout.flush()
    except OSError as error:
        if error.errno != errno.ENOSPC or error.filename:
            raise
        why = "no room to hold the results; set TMPDIR to another folder"
        raise OSError(error.errno, why, tempfile.gettempdir()) from None


def _wants_colour() -> bool:
    return sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
