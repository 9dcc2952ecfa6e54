"""What to mend when a device file or a device's library cannot be opened."""

import errno
import os
from importlib import import_module
from typing import Any

from stm_atb_hal.devices import DeviceError

_IN_USE = "another program holds it, perhaps the stm-atb service"
_REMEDIES = {
    errno.EACCES: "add this user to the group {group}, and log in again",
    errno.ENOENT: "check its name, and that it is plugged in",
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,
}


def has_remedy(error: OSError) -> bool:
    return error.errno in _REMEDIES


def explain(place: str, error: OSError, group: str) -> DeviceError:
    """For the device file at `place`, which normally belongs to `group`."""
    cause = os.strerror(error.errno) if error.errno else str(error)
    remedy = f"; {_REMEDIES[error.errno].format(group=group)}" if error.errno in _REMEDIES else ""
    return DeviceError(f"{place}: {cause}{remedy}")


def install_advice(extra: str) -> str:
    return f'run pip install -e ".[{extra}]" in the checkout of stm-atb'


def import_extra(module: str, extra: str) -> Any:
    """Import a device library that only an extra installs."""
    try:
        return import_module(module)
    except ImportError as error:
        raise DeviceError(f"the {module} library is missing ({error}): {install_advice(extra)}") from None
