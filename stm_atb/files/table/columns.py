"""What a table should hold, and which of its headings is which column."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from stm_atb.core.errors import InputError
from stm_atb.files.table.cells import Number, Quantity, folded
from stm_atb.files.text import closest, quoted

Parser = Callable[[str], Any]

_BRACKETED_UNIT = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]\s*")
_LIKE_A_SLIP = 0.8
_NO_UNIT = ("", "mmss", "hmmss", "hhmmss")  # a clock needs none


class Column(NamedTuple):
    name: str
    kind: Quantity | Parser
    required: bool = False
    aliases: tuple[str, ...] = ()


class Match(NamedTuple):
    column: Column
    position: int
    unit: str
    by_alias: bool

    def parser(self) -> Parser:
        kind = self.column.kind
        if not isinstance(kind, Quantity):
            return kind
        factor = kind.factor(self.unit) if folded(self.unit) not in _NO_UNIT else 1.0
        if factor is None:
            raise InputError(f"{self.column.name} cannot be in {quoted(self.unit)}; use {', '.join(kind.units)}")
        return Number(kind, factor)


def recognised(headings: Sequence[str], columns: Sequence[Column]) -> list[Match]:
    """The headings that name a column. An alias counts only if the column's own name is absent."""
    spellings = {
        folded(f"{name} {joint} {unit}"): (column, unit, name != column.name)
        for column in columns
        for name in (*column.aliases, column.name)
        for joint, unit in _unit_endings(column)
    }
    matches = []
    for position, heading in enumerate(headings):
        bracketed = _BRACKETED_UNIT.fullmatch(heading[:100])
        name, unit = bracketed.groups() if bracketed else (heading, "")
        if known := spellings.get(folded(name)):
            matches.append(Match(known[0], position, unit or known[1], known[2]))
    own = {match.column.name for match in matches if not match.by_alias}
    return [match for match in matches if not (match.by_alias and match.column.name in own)]


def _unit_endings(column: Column) -> list[tuple[str, str]]:
    units = column.kind.units if isinstance(column.kind, Quantity) else ()
    return [*((joint, unit) for unit in units for joint in ("", "in")), ("", "")]


def check_headings(headings: Sequence[str], matches: Sequence[Match], columns: Sequence[Column]) -> list[str]:
    """Refuses a column that is doubled, misspelt or missing. Returns the headings that are not used."""
    names = [match.column.name for match in matches]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the column '{name}' is there twice")
    used = {match.position for match in matches}
    unused = [heading for position, heading in enumerate(headings) if heading and position not in used]
    absent = {folded(column.name): column for column in columns if column.name not in names}
    for heading in unused:
        if guess := _slip_for(folded(re.split(r"[(\[]", heading)[0]), list(absent)):
            raise InputError(f"unknown column {quoted(heading)}; did you mean '{absent[guess].name}'? Else rename it")
    for column in absent.values():
        if column.required:
            raise InputError(f"there is no column '{column.name}' among {listed([*filter(None, headings)])}")
    return unused


def _slip_for(word: str, names: Sequence[str]) -> str | None:
    """A first letter is seldom mistyped, and `code` is no slip for `mode`."""
    names = [name for name in names if name[0] == word[:1]]
    swapped = next((name for name in names if sorted(name) == sorted(word)), None)
    one_off = next((name for name in names if len(name) > 3 and _differing(name, word) == 1), None)
    return swapped or one_off or closest(word, names, _LIKE_A_SLIP)


def _differing(name: str, word: str) -> int | None:
    return sum(a != b for a, b in zip(name, word, strict=True)) if len(name) == len(word) else None


def listed(headings: Sequence[str]) -> str:
    return ", ".join(map(quoted, headings[:12])) + ", ..." * (len(headings) > 12)
