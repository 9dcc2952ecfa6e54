"""The values in cells, as spreadsheets in any language write them. A parser raises ValueError with the cause."""

import math
import re
from collections.abc import Callable, Mapping
from typing import TypeVar

T = TypeVar("T")

_SPACING = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[., '])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))(?P<mark>[.,])\d+)?"
)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TRUTHS = {
    **dict.fromkeys(("1", "true", "waar", "wahr", "vrai", "yes", "ja", "on", "aan"), True),
    **dict.fromkeys(("0", "false", "onwaar", "falsch", "faux", "no", "nee", "off", "uit"), False),
}


def folded(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", text).casefold()


class Number:
    """Parses one column's numbers, with a decimal point or comma. It learns which, to spot a mark of thousands."""

    def __init__(self, low: float, high: float, unit: str, factor: float = 1.0) -> None:
        self._low, self._high, self._unit, self._factor = low, high, unit, factor
        self._mark = ""

    def __call__(self, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = self._localised(text)
        else:
            if self._mark != "." and "." in text:
                self._learn(".", text)
        value *= self._factor
        if self._low <= value <= self._high:
            return value
        if not math.isfinite(value):
            raise ValueError("is not a finite number")
        raise ValueError(f"is not between {self._low:g} and {self._high:g} {self._unit}")

    def _localised(self, text: str) -> float:
        text = text.translate(_SPACING)
        if not _THOUSANDS_OR_DECIMALS.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
            text = text.replace(grouped["group"], "")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            raise ValueError("is not a number") from None
        if "," in text and self._mark != ",":
            self._learn(",", text)
        return value

    def _learn(self, mark: str, text: str) -> None:
        if self._mark and _THOUSANDS_OR_DECIMALS.fullmatch(text):
            raise ValueError(f"is ambiguous, as earlier rows have '{self._mark}' for decimals; do not mark thousands")
        self._mark = mark


def truth(text: str) -> bool:
    known = _TRUTHS.get(text)
    if known is None:
        known = _TRUTHS.get(re.sub(r"(?<=\d)[.,]0+$", "", text.casefold()))
    if known is None:
        raise ValueError("is not 0, 1, TRUE or FALSE")
    return known


def choice(choices: Mapping[str, T], listed: str = "") -> Callable[[str], T]:
    """A parser for one of these words, in any letter case."""
    by_folded = {folded(word): value for word, value in choices.items()}

    def parse(text: str) -> T:
        try:
            return choices[text] if text in choices else by_folded[folded(text)]
        except KeyError:
            raise ValueError(f"is not one of {listed or ', '.join(choices)}") from None

    return parse
