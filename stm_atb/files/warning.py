"""How the Python API tells of input that it could use, but doubts."""

import warnings
from collections.abc import Callable

Warn = Callable[[str], None]


class InputWarning(UserWarning):
    """The input was read, but had to be mended or looks wrong."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
