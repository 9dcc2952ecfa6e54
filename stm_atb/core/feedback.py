"""How work tells its caller of doubtful input, and of how far it is."""

import warnings
from collections.abc import Callable

Warn = Callable[[str], None]
Progress = Callable[[float, float | None], None]
"""Is told how much is done, and of how much if that is known."""


class InputWarning(UserWarning):
    """The input was read, but had to be mended or looks wrong."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
