"""State machines as ordered tables.

A table lists every transition of one machine. Of the rows that leave the present state, the first whose condition
holds is taken, so the order of the rows is their priority. Conditions only read; what a machine does on entering a
state stands beside its table.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, TypeVar

from stm_atb.core.events import Cause

State = TypeVar("State", bound=StrEnum)
Facts = TypeVar("Facts")


@dataclass(frozen=True)
class Transition(Generic[State, Facts]):
    number: int | None
    """Its number in the SRS, if it has one there."""
    sources: tuple[State, ...]
    target: State
    rule: str
    label: str
    """The condition in a few words, for diagrams."""
    holds: Callable[[Facts], bool]
    why: Callable[[Facts], str]
    """The cause with its figures. Asked only when the transition is taken."""


class Table(Generic[State, Facts]):
    def __init__(self, name: str, initial: State, *rows: Transition[State, Facts]) -> None:
        self.name = name
        """The name of the event that gives this machine's state."""
        self.initial = initial
        self.rows = rows
        self._leaving = {state: tuple(row for row in rows if state in row.sources) for state in type(initial)}

    def edges(self) -> Iterator[tuple[State, Transition[State, Facts]]]:
        """Each state with each row that leaves it, in order of priority."""
        for state, rows in self._leaving.items():
            for row in rows:
                yield state, row

    def first(self, state: State, facts: Facts) -> Transition[State, Facts] | None:
        for row in self._leaving[state]:
            if row.holds(facts):
                return row
        return None

    def cause(self, row: Transition[State, Facts], facts: Facts) -> Cause:
        return Cause(self.name, row.target, row.why(facts), row.rule)
