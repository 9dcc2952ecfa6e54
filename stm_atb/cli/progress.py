"""How far long work is, on standard error."""

import sys
import time
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import rich.progress

_QUIET_S = 1.0
_BAR_EVERY_S = 0.1
_LINE_EVERY_S = 5.0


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
