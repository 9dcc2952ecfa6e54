"""The unit's whole state, so that a replay can start where older files have been rotated away.

A checkpoint is a cache, not a stored format: only the very code that wrote it reads it.
"""

import hashlib
import io
import pickle
from functools import cache
from pathlib import Path
from typing import Any

import stm_atb
from stm_atb.core.errors import InputError
from stm_atb.firmware.unit import Unit

# None of these does I/O, so no object that a file asks for can reach outside the process.
_STATEFUL = ("core", "atb", "etcs", "decoder", "firmware.unit", "firmware.receiver", "firmware.events")
_COMPILER = "stm_atb.etcs.ss058.compiler"  # It holds no state, and runs the text that it is given.
_CONTAINERS = {
    ("builtins", "set"),
    ("builtins", "frozenset"),
    ("builtins", "bytearray"),
    ("collections", "deque"),
    ("random", "Random"),
}


@cache
def code_fingerprint() -> str:
    digest = hashlib.sha256()
    for name in _STATEFUL:
        place = Path(stm_atb.__file__).parent.joinpath(*name.split("."))
        for source in sorted(place.rglob("*.py")) or [place.with_suffix(".py")]:
            digest.update(source.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


def _is_stateful(module: str) -> bool:
    return any(f"{module}.".startswith(f"stm_atb.{name}.") for name in _STATEFUL)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in _CONTAINERS:
            return super().find_class(module, name)
        if _is_stateful(module) and module != _COMPILER and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is no part of a unit")


def save(unit: Unit) -> bytes:
    return pickle.dumps(unit, protocol=5)


def restore(checkpoint: bytes) -> Unit:
    try:
        unit = _Unpickler(io.BytesIO(checkpoint)).load()
    except Exception as error:  # Damaged pickles raise errors of nearly any kind.
        raise InputError(f"its checkpoint cannot be read: {error}") from None
    if not isinstance(unit, Unit):
        raise InputError("its checkpoint holds no unit")
    return unit
