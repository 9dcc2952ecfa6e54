"""Checks a table's keys and choices against a dataclass, which msgspec does not, and finds a key's line."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from msgspec import inspect

from stm_atb.files.text import hint, quoted

KeyPath = tuple[str | int, ...]

_KEY = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_DOTTED_KEY = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED_KEY})\s*\]\]?\s*(?:#.*)?")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED_KEY})\s*=")
_TABLES = (inspect.DataclassType, inspect.StructType, inspect.TypedDictType)
_LISTS = (inspect.VarTupleType, inspect.ListType, inspect.SetType, inspect.FrozenSetType)


class BadKey(Exception):
    def __init__(self, path: KeyPath, why: str) -> None:
        self.path, self.why = path, why


def dotted(path: KeyPath) -> str:
    """Such as `sections[2].code`. People count from 1."""
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def parse_path(text: str) -> KeyPath:
    return tuple(name or int(index) for name, index in re.findall(r"\.([^.\[]+)|\[(\d+)\]", text))


def tidied(table: dict[str, Any], cls: type) -> Any:
    """The table with each choice spelt as its enum has it. Raises BadKey for an unknown key or choice."""
    return _tidied(table, _type_info(cls), ())


@cache
def _type_info(cls: Any) -> inspect.Type:
    return inspect.type_info(cls)


def _tidied(value: Any, kind: inspect.Type, path: KeyPath) -> Any:
    if isinstance(kind, inspect.UnionType):
        return _tidied_union(value, kind.types, path)
    if isinstance(value, dict) and isinstance(kind, _TABLES):
        return _tidied_table(value, {field.encode_name: field.type for field in kind.fields}, path)
    if isinstance(value, dict) and isinstance(kind, inspect.DictType):
        return {
            _tidied(key, kind.key_type, path): _tidied(item, kind.value_type, (*path, key))
            for key, item in value.items()
        }
    if isinstance(value, list) and isinstance(kind, _LISTS):
        return [_tidied(item, kind.item_type, (*path, index)) for index, item in enumerate(value)]
    if isinstance(value, str) and isinstance(kind, inspect.EnumType):
        return _choice(value, [member.value for member in kind.cls], path)
    if isinstance(value, str) and isinstance(kind, inspect.LiteralType):
        return _choice(value, kind.values, path)
    if isinstance(value, float) and value.is_integer() and isinstance(kind, inspect.IntType):
        return int(value)
    return value


def _tidied_union(value: Any, kinds: Sequence[inspect.Type], path: KeyPath) -> Any:
    if sum(isinstance(kind, _TABLES) for kind in kinds) > 1:
        return value  # tagged structs, which msgspec tells apart
    for kind in kinds:
        value = _tidied(value, kind, path)
    return value


def _tidied_table(table: dict[str, Any], fields: dict[str, inspect.Type], path: KeyPath) -> dict[str, Any]:
    for key in table:
        if key not in fields:
            inside = f" in {dotted(path)}" if path else ""
            raise BadKey((*path, key), f"unknown key {quoted(str(key))}{inside}; {_remedy(str(key), fields, path)}")
    return {key: _tidied(value, fields[key], (*path, key)) for key, value in table.items()}


def _remedy(key: str, fields: dict[str, inspect.Type], path: KeyPath) -> str:
    homes = [
        f"[{dotted((*path, name))}]"
        for name, kind in fields.items()
        if isinstance(kind, _TABLES) and any(field.encode_name == key for field in kind.fields)
    ]
    return f"it belongs in {' or '.join(homes)}" if homes else hint(key, fields)


def _choice(text: str, choices: Sequence[Any], path: KeyPath) -> Any:
    if text in choices:
        return text
    for choice in choices:
        if isinstance(choice, str) and _folded(choice) == _folded(text):
            return choice
    raise BadKey(path, f"{dotted(path)} cannot be {quoted(text)}; choose from {', '.join(map(str, choices))}")


def _folded(text: str) -> str:
    return re.sub(r"[\s_-]", "", text).lower()


def line_of(text: str, path: KeyPath) -> int | None:
    """The line of the key, or else of the nearest table or list around it. tomllib keeps no positions."""
    lines: dict[KeyPath, int] = {}
    for keys, number in _key_lines(text):
        for length in range(1, len(keys) + 1):
            lines.setdefault(keys[:length], number)
    return next((lines[path[:length]] for length in range(len(path), 0, -1) if path[:length] in lines), None)


def _key_lines(text: str) -> Iterator[tuple[KeyPath, int]]:
    table: KeyPath = ()
    last_key: KeyPath = ()
    counts: dict[KeyPath, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.fullmatch(line):
            table = _header_path(_names(header[2]), header[1] == "[[", counts)
            yield table, number
        elif assignment := _ASSIGNMENT.match(line):
            last_key = (*table, *_names(assignment[1]))
            yield last_key, number
        elif line.lstrip().startswith("{"):  # a list with one inline table on each line
            counts[last_key] = counts.get(last_key, -1) + 1
            yield (*last_key, counts[last_key]), number


def _header_path(names: list[str], is_list: bool, counts: dict[KeyPath, int]) -> KeyPath:
    path: KeyPath = ()
    for depth, name in enumerate(names, 1):
        path = (*path, name)
        if is_list and depth == len(names):
            counts[path] = counts.get(path, -1) + 1
        if path in counts:
            path = (*path, counts[path])
    return path


def _names(dotted_key: str) -> list[str]:
    return [name.strip("\"'") for name in re.findall(_KEY, dotted_key)]
