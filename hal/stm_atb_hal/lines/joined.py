"""Several sets of lines as one."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from stm_atb_hal.backends import open_lines
from stm_atb_hal.devices import DeviceError, Lines


class JoinedLines:
    """A part that fails never keeps the others from being written or closed."""

    def __init__(self, parts: Sequence[Lines]) -> None:
        self._parts = parts

    def read(self) -> Mapping[str, bool]:
        values: dict[str, bool] = {}
        for part in self._parts:
            values.update(part.read())
        return values

    def write(self, values: Mapping[str, bool]) -> None:
        failure = None
        for part in self._parts:
            try:
                part.write(values)
            except DeviceError as error:
                failure = failure or error
        if failure:
            raise failure

    def close(self) -> None:
        with ExitStack() as stack:
            for part in reversed(self._parts):
                stack.callback(part.close)


def open_joined(tables: Iterable[Mapping[str, Any]]) -> JoinedLines:
    """Open all of `tables`, or leave none open."""
    with ExitStack() as stack:
        parts = []
        for table in tables:
            parts.append(open_lines(table))
            stack.callback(parts[-1].close)
        stack.pop_all()
    return JoinedLines(parts)
