"""`stm-atb telegram`."""

import json
import re
from collections.abc import Iterator
from typing import Annotated

import typer

from stm_atb.cli import options, output
from stm_atb.cli.hex_input import parse_hex
from stm_atb.core.errors import InputError
from stm_atb.etcs import ss058
from stm_atb.etcs.fdl.frames import HIGHEST_SAP
from stm_atb.etcs.link import MULTICAST, Telegram
from stm_atb.etcs.safety.dissect import Fields, dissect
from stm_atb.etcs.safety.layout import WRAP, Kind
from stm_atb.etcs.ss058.describe import describe
from stm_atb.files.text import located, quoted

app = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="Telegrams of the Safe Link Layer and the Safe Time Layer.")
app.add_typer(group, name="telegram")

_NUMBER = re.compile(r"(?P<decimal>[0-9]{1,20})|0[xX](?P<hex>[0-9a-fA-F]{1,20})")
_SHOWN_IN_HEX = {"sequence": 8, "authentication": 8, "reason": 2}
_CRC_WORDS = {True: "CRC good", False: "CRC WRONG", None: "no CRC"}
_SEQUENCE_HELP = "The full 32-bit sequence number. Multicasts and connect telegrams carry their own."


@group.command()
def decode(
    data: Annotated[str, typer.Argument(metavar="HEX", help="The FDL data unit: what follows the two SAPs.")],
    sender: Annotated[str, typer.Option("--from", metavar="A", help="The sender's address.")],
    receiver: Annotated[str, typer.Option("--to", metavar="A", help="The receiver's address; 127 for a multicast.")],
    sap: Annotated[str, typer.Option("--sap", metavar="N", help="The service access point.")],
    sequence: Annotated[str | None, typer.Option(metavar="N", help=_SEQUENCE_HELP)] = None,
    as_json: options.Json = False,
) -> None:
    """Show the fields of one telegram, and check its CRC. Numbers are decimal, or hex after 0x."""
    route = (
        _number("--from", sender, MULTICAST - 1),
        _number("--to", receiver, MULTICAST),
        _number("--sap", sap, HIGHEST_SAP),
    )
    number = None if sequence is None else _number("--sequence", sequence, WRAP - 1)
    with located(quoted(data)):
        fields = dissect(Telegram(*route, parse_hex(data)), number)
    if fields["kind"] == Kind.DATA:
        _read_message(fields)
    with output.held_output() as out:
        print(json.dumps(fields) if as_json else "\n".join(_lines(fields)), file=out)


def _number(flag: str, text: str, highest: int) -> int:
    if found := _NUMBER.fullmatch(text.strip()):
        number = int(found["hex"], 16) if found["hex"] else int(found["decimal"])
        if number <= highest:
            return number
    raise InputError(f"{flag} must be a number from 0 to {highest}, decimal or after 0x, not {quoted(text)}")


def _read_message(fields: Fields) -> None:
    """Put the packets in the place of the message's bytes. A damaged message is a finding, not bad input."""
    data, fields["message"] = fields.get("message"), None
    if data is None:
        return
    skipped: list[int] = []
    try:
        fields["message"] = ss058.decode(data, skipped)
    except ss058.MessageError as error:
        fields["problems"].append(f"its message {data.hex() or 'of no bytes'} is refused: {error}")
    for number in skipped:
        output.warn(f"skipped the supplier-specific packet {number}")


def _lines(fields: Fields) -> Iterator[str]:
    rest = dict(fields)
    yield f"{rest.pop('kind')} at {rest.pop('level')}, {_CRC_WORDS[rest.pop('crc_ok')]}"
    problems, message = rest.pop("problems"), rest.pop("message", None)
    for name, value in rest.items():
        shown = f"0x{value:0{_SHOWN_IN_HEX[name]}X}" if name in _SHOWN_IN_HEX else json.dumps(value)
        yield f"  {name} {shown}"
    if message:
        yield from (f"  {line}" for line in describe(message))
    yield from (f"problem: {problem}" for problem in problems)
