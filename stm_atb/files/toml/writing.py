"""Writes the TOML that settings and scenarios need. The standard library only reads it."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec


def dump_toml(table: Mapping[str, Any]) -> str:
    """Values may be dataclasses, enums and tuples too. A key whose value is None is left out, as TOML has no null."""
    return "\n".join(_lines(msgspec.to_builtins(dict(table), str_keys=True), "")).lstrip("\n") + "\n"


def _lines(table: dict[str, Any], prefix: str) -> Iterator[str]:
    nested = {key: value for key, value in table.items() if isinstance(value, dict) or _is_list_of_tables(value)}
    yield from _pairs({key: value for key, value in table.items() if key not in nested})
    for key, value in nested.items():
        name = prefix + _key(key)
        header, items = (f"[{name}]", [value]) if isinstance(value, dict) else (f"[[{name}]]", value)
        for item in items:
            yield f"\n{header}"
            yield from _lines(item, name + ".")


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(item, dict) for item in value)


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {toml_value(value)}" for key, value in table.items() if value is not None]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    raise TypeError(f"TOML cannot hold {value!r}")
