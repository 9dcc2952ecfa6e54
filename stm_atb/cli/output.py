"""Results go to standard output, for people or as JSON Lines. Warnings and progress go to standard error."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, TYPE_CHECKING, Any, Self

import typer

from stm_atb.core.events import Event, Value
from stm_atb.files.text import clock, printable

if TYPE_CHECKING:
    import rich.progress

_SPOOL_BYTES = 4_000_000
_QUIET_S = 1.0
_BAR_EVERY_S = 0.1
_LINE_EVERY_S = 5.0

_UNITS = {"hz": "Hz", "a": "A", "s": "s", "ms": "ms", "m": "m", "kmh": "km/h", "ppm": "/min", "bar": "bar"}
_OF_AN_IRREGULARITY = {"began", "active", "measured", "limit", "unit"}
_COLOURS = {
    "eg_code": "cyan",
    "vv_signal": "magenta",
    "irregularity": "yellow",
    "sound": "yellow",
    "rembel": "yellow",
    "fault": "red",
    "emergency_brake": "red",
}


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def event_line(event: Event, colour: bool = False) -> str:
    value, details = f"{_word(event.value):<16}", _details(event.details)
    if colour:
        value = typer.style(value, fg=None if event.value is False else _COLOURS.get(event.name), bold=True)
        details = typer.style(details, dim=True)
    return f"{clock(event.t):>11}  {event.name:<16} {value} {details}".rstrip()


def print_event(event: Event, as_json: bool) -> None:
    """Prints at once, for a unit that runs in real time."""
    print(event.to_json() if as_json else event_line(event, _wants_colour()), flush=True)


def print_events(events: Iterable[Event], as_json: bool) -> None:
    """Prints all events, or none if making them fails."""
    with held_output() as out:
        write_events(events, as_json, out)


def write_events(events: Iterable[Event], as_json: bool, out: IO[str]) -> None:
    colour = _wants_colour()
    for event in events:
        out.write((event.to_json() if as_json else event_line(event, colour)) + "\n")


@contextmanager
def held_output() -> Iterator[IO[str]]:
    """A file that is copied to standard output if the block ends well. It moves from memory to disk as it grows."""
    encoding = sys.stdout.encoding or "utf-8"
    with SpooledTemporaryFile(_SPOOL_BYTES, "w+", encoding=encoding, errors="backslashreplace") as spool:
        yield spool
        spool.seek(0)
        shutil.copyfileobj(spool, sys.stdout)
        sys.stdout.flush()


def _wants_colour() -> bool:
    return sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def _word(value: Value) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{value:g}" if isinstance(value, float) else printable(str(value))


def _details(details: Mapping[str, Any]) -> str:
    rule = f" ({details['rule']})" if details.get("rule") else ""
    if details.keys() >= _OF_AN_IRREGULARITY:
        return _irregularity(details) + rule
    parts = [_detail(key, value) for key, value in details.items() if key != "rule" and value not in (None, "")]
    return (", ".join(filter(None, parts)) + rule).lstrip()


def _irregularity(details: Mapping[str, Any]) -> str:
    when, what = ("began", "measured") if details["active"] else ("ended", "worst")
    measured, limit = (f"{details[key]:g} {details['unit']}".rstrip() for key in ("measured", "limit"))
    return f"{when} {clock(details['began'])}, {what} {measured}, limit {limit}"


def _detail(key: str, value: Any) -> str:
    if key in ("cause", "why"):
        return _word(value)
    if key == "began":
        return f"began {clock(value)}"
    if key == "active":
        return "begins" if value else "ends"
    if isinstance(value, bool):
        return key.replace("_", " ") if value else ""
    name, _, suffix = key.rpartition("_")
    if name and suffix in _UNITS:
        return f"{name.replace('_', ' ')} {_word(value)} {_UNITS[suffix]}"
    return f"{key.replace('_', ' ')} {_word(value)}"


class ProgressDisplay:
    """Call it with the work done and the total. Silent for short work; then a bar on a terminal, or else lines."""

    def __init__(self, description: str) -> None:
        self._description = description
        self._started = time.monotonic()
        self._due = self._started + (_QUIET_S if sys.stderr.isatty() else _LINE_EVERY_S)
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def __call__(self, done: float, total: float | None) -> None:
        if (now := time.monotonic()) < self._due:
            return
        if sys.stderr.isatty():
            self._bar = self._bar or self._new_bar()
            self._bar.update(self._bar.task_ids[0], completed=done, total=total, refresh=True)
            self._due = now + _BAR_EVERY_S
        else:
            share = f"{100 * done / total:.0f} % " if total else ""
            print(f"{self._description}: {share}after {now - self._started:.0f} s", file=sys.stderr, flush=True)
            self._due = now + _LINE_EVERY_S

    def _new_bar(self) -> "rich.progress.Progress":
        from rich import console, progress

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self._description)
        bar.start()
        return bar
