"""The few constructs from which SUBSET-058 builds every packet (6.1.2, 6.1.3)."""

from collections.abc import Container
from enum import StrEnum
from typing import Any, NamedTuple

from stm_atb.core.errors import InputError
from stm_atb.core.train import StmState

Packet = dict[str, Any]
"""Raw values under their SUBSET-058 names, with NID_PACKET and without lengths."""
Message = dict[str, Any]
"""`nid_stm`, and a list of `packets`."""


class MessageError(InputError):
    """Bits that are no SUBSET-058 message, or values that make none."""


class Function(StrEnum):
    """The on-board functions that an STM talks to."""

    STM_CONTROL = "STM Control"
    ODOMETER = "Odometer"
    DMI = "DMI"
    TIU = "TIU"
    BIU = "BIU"
    JURIDICAL = "Juridical Data"


class Variable(NamedTuple):
    """A number. Those outside `valid` are spare or reserved; with `None`, all that fit are in use."""

    name: str
    bits: int
    valid: Container[int] | None = None
    signed: bool = False
    void_if: tuple[str, int] | None = None
    """A neighbour and its value that leave this variable without meaning, and so unchecked."""

    @property
    def span(self) -> range:
        lowest = -(1 << self.bits - 1) if self.signed else 0
        return range(lowest, lowest + (1 << self.bits))


class Octets(NamedTuple):
    """A length of `length_bits` and then at most `most` bytes: UTF-8 text, or else data shown as hex."""

    name: str
    length_bits: int
    most: int
    text: bool = True


class When(NamedTuple):
    """Fields that are sent only if the earlier variable `name` has one of `values`."""

    name: str
    values: range
    fields: "Fields"


class Repeat(NamedTuple):
    """N_ITER and then that many groups of `fields`, which are listed under `name`."""

    fields: "Fields"
    most: int = 31
    name: str = "items"


Field = Variable | Octets | When | Repeat
Fields = tuple[Field, ...]

N_ITER_BITS = 5


class PacketType(NamedTuple):
    number: int
    title: str
    function: Function | None
    """`None` is every function."""
    from_stm: bool | None
    """`None` is both directions."""
    states: frozenset[StmState]
    """The STM's states in which it may be sent."""
    fields: Fields = ()
    repeatable: bool = False
    """Whether one message may hold several (6.1.4.11)."""
