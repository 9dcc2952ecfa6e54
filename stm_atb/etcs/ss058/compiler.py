"""Turns a row of the packet table into a reader and a writer, as `dataclasses` turns fields into `__init__`.

A packet's body is one integer, `bits`, of which the lowest `left` are still to be read, or into which `size` have
been written. Neighbouring variables are cut out with one length check and constant shifts. The source is made from
the table alone, never from a message.
"""

from collections.abc import Callable, Container, Iterator
from itertools import groupby
from typing import Any, NoReturn

from stm_atb.etcs.ss058.layout import (
    N_ITER_BITS,
    Field,
    Fields,
    MessageError,
    Octets,
    Packet,
    PacketType,
    Repeat,
    Variable,
    When,
)

Reader = Callable[[int, int], Packet]
Writer = Callable[[Packet], tuple[int, int]]


def compile_reader(packet_type: PacketType, checked: Container[str] | None) -> Reader:
    """`read(bits, left)`. It refuses spare values of the variables in `checked`, or of all if that is `None`."""
    source = _ReaderSource(checked)
    reader: Reader = source.function(
        "bits, left",
        f"group0 = {{'NID_PACKET': {packet_type.number}}}",
        *source.fields(packet_type.fields, 0),
        "if left: refuse(f'L_PACKET is {left} more than its variables take')",
        "return group0",
    )
    return reader


def compile_writer(packet_type: PacketType) -> Writer:
    """`write(packet)`, which gives the body and its size. A missing variable raises KeyError."""
    source = _WriterSource()
    writer: Writer = source.function(
        "group0", "bits = size = 0", *source.group(packet_type.fields, 0, taken=1), "return bits, size"
    )
    return writer


class _Source:
    """Lines of Python, and the objects that they name. `group<depth>` is the dict at that depth of iteration."""

    def __init__(self) -> None:
        self._names: dict[str, Any] = {"refuse": _refuse}

    def function(self, parameters: str, *lines: str) -> Any:
        exec("\n".join((f"def function({parameters}):", *_indented(*lines))), self._names)
        return self._names["function"]

    def name(self, thing: object) -> str:
        name = f"constant{len(self._names)}"
        self._names[name] = thing
        return name

    def fields(self, fields: Fields, depth: int) -> Iterator[str]:
        for _, run in groupby(fields, type):
            neighbours = list(run)
            if variables := [field for field in neighbours if isinstance(field, Variable)]:
                yield from self.variables(variables, depth)
            for field in neighbours:
                if isinstance(field, When):
                    yield f"if {field.name} in {self.name(field.values)}:"
                    yield from _indented(*self.fields(field.fields, depth))
                elif isinstance(field, Octets):
                    yield from self.octets(field, depth)
                elif isinstance(field, Repeat):
                    yield from self.repeat(field, depth)

    def is_spare(self, variable: Variable) -> str:
        test = f"{variable.name} not in {self.name(variable.valid)}"
        return test if variable.void_if is None else "{} and {} != {}".format(test, *variable.void_if)

    def check_spare(self, variable: Variable) -> str:
        name = variable.name
        return f"if {self.is_spare(variable)}: refuse(f'{name} {{{name}}} is a spare or reserved value')"

    def variables(self, variables: list[Variable], depth: int) -> Iterator[str]:
        raise NotImplementedError

    def octets(self, field: Octets, depth: int) -> Iterator[str]:
        raise NotImplementedError

    def repeat(self, field: Repeat, depth: int) -> Iterator[str]:
        raise NotImplementedError


class _ReaderSource(_Source):
    def __init__(self, checked: Container[str] | None) -> None:
        super().__init__()
        self._checked = checked

    def variables(self, variables: list[Variable], depth: int) -> Iterator[str]:
        shift = sum(variable.bits for variable in variables)
        yield from self._take(shift)
        for variable in variables:
            shift -= variable.bits
            value = f"taken >> {shift} & {(1 << variable.bits) - 1}"
            if variable.signed:
                value = f"({value} ^ {-variable.span.start}) - {-variable.span.start}"
            yield f"group{depth}['{variable.name}'] = {variable.name} = {value}"
        for variable in variables:
            if variable.valid is not None and (self._checked is None or variable.name in self._checked):
                yield self.check_spare(variable)

    def octets(self, field: Octets, depth: int) -> Iterator[str]:
        yield from self._count(field.length_bits, field.most, f"{field.name} has {{count}} bytes")
        yield from self._take("8 * count")
        yield "octets = (taken & (1 << 8 * count) - 1).to_bytes(count)"
        yield f"group{depth}['{field.name}'] = {self.name(_shown)}({self.name(field)}, octets)"

    def repeat(self, field: Repeat, depth: int) -> Iterator[str]:
        yield from self._count(N_ITER_BITS, field.most, "N_ITER is {count}")
        yield f"group{depth}['{field.name}'] = [{{}} for _ in range(count)]"
        yield f"for group{depth + 1} in group{depth}['{field.name}']:"
        yield from _indented(*self.fields(field.fields, depth + 1))

    def _count(self, bits: int, most: int, complaint: str) -> Iterator[str]:
        yield from self._take(bits)
        yield f"count = taken & {(1 << bits) - 1}"
        yield f"if count > {most}: refuse(f'{complaint}, and the most is {most}')"

    @staticmethod
    def _take(bits: int | str) -> Iterator[str]:
        yield f"left -= {bits}"
        yield "if left < 0: refuse('L_PACKET is less than its variables take')"
        yield "taken = bits >> left"


class _WriterSource(_Source):
    def group(self, fields: Fields, depth: int, taken: int = 0) -> Iterator[str]:
        yield f"keys{depth} = {taken}"
        yield from self.fields(fields, depth)
        yield f"if len(group{depth}) != keys{depth}: {self.name(_refuse_surplus)}({self.name(fields)}, group{depth})"

    def variables(self, variables: list[Variable], depth: int) -> Iterator[str]:
        for variable in variables:
            name, span = variable.name, variable.span
            yield f"{name} = group{depth}['{name}']"
            yield f"if type({name}) is not int or not {span.start} <= {name} < {span.stop}:"
            yield f"    {name} = {self.name(_number)}({self.name(variable)}, {name})"
            yield f"bits = bits << {variable.bits} | {name}" + (f" & {len(span) - 1}" if variable.signed else "")
        yield from (self.check_spare(variable) for variable in variables if variable.valid is not None)
        yield f"size += {sum(variable.bits for variable in variables)}; keys{depth} += {len(variables)}"

    def octets(self, field: Octets, depth: int) -> Iterator[str]:
        yield f"octets = {self.name(_octets)}({self.name(field)}, group{depth}['{field.name}'])"
        yield f"bits = (bits << {field.length_bits} | len(octets)) << 8 * len(octets) | int.from_bytes(octets)"
        yield f"size += {field.length_bits} + 8 * len(octets); keys{depth} += 1"

    def repeat(self, field: Repeat, depth: int) -> Iterator[str]:
        yield f"groups = {self.name(_groups)}({self.name(field)}, group{depth}['{field.name}'])"
        yield f"bits = bits << {N_ITER_BITS} | len(groups); size += {N_ITER_BITS}; keys{depth} += 1"
        yield f"for group{depth + 1} in groups:"
        yield from _indented(*self.group(field.fields, depth + 1))


def _indented(*lines: str) -> Iterator[str]:
    return (f"    {line}" for line in lines)


def _refuse(why: str) -> NoReturn:
    raise MessageError(why)


def _shown(field: Octets, octets: bytes) -> str:
    try:
        return octets.decode() if field.text else octets.hex()
    except UnicodeDecodeError:
        _refuse(f"{field.name} is not UTF-8")


def _number(variable: Variable, value: object) -> int:
    """The slow path: named constants pass, and so do Booleans for one bit."""
    if not isinstance(value, int) or (isinstance(value, bool) and variable.bits > 1):
        _refuse(f"{variable.name} must be a whole number, not {value!r:.40}")
    if int(value) not in variable.span:
        _refuse(f"{variable.name} must be between {variable.span[0]} and {variable.span[-1]}")
    return int(value)


def _octets(field: Octets, value: object) -> bytes:
    complaint = f"{field.name} must be {'text' if field.text else 'a hex string'}, not {value!r:.40}"
    if not isinstance(value, str):
        _refuse(complaint)
    try:
        octets = value.encode() if field.text else bytes.fromhex(value)
    except ValueError:
        _refuse(complaint)
    if len(octets) > field.most:
        _refuse(f"{field.name} has {len(octets)} bytes, and the most is {field.most}")
    return octets


def _groups(field: Repeat, value: object) -> list[Packet]:
    if not isinstance(value, list) or not all(isinstance(group, dict) for group in value):
        _refuse(f"{field.name} must be a list of objects")
    if len(value) > field.most:
        _refuse(f"{field.name} has {len(value)} entries, and the most is {field.most}")
    return value


def _refuse_surplus(fields: Fields, group: Packet) -> NoReturn:
    def names(field: Field) -> list[str]:
        if not isinstance(field, When):
            return [field.name]
        sent = group.get(field.name) in field.values
        return [name for inner in field.fields for name in names(inner)] if sent else []

    surplus = group.keys() - {"NID_PACKET", *(name for field in fields for name in names(field))}
    _refuse(f"{min(map(str, surplus), default='a variable'):.40} does not belong here")
