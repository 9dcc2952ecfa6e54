"""The one error for bad input."""


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the place and the cause; commands exit with 2."""
