"""`stm-atb ss058`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from stm_atb.cli import options, output
from stm_atb.cli.hex_input import HexArguments, HexFile, hex_inputs, parse_hex, read_input
from stm_atb.core.errors import InputError
from stm_atb.etcs import ss058
from stm_atb.etcs.ss058.describe import describe
from stm_atb.files.text import located, quoted

app = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="SUBSET-058 application messages to fields and back.")
app.add_typer(group, name="ss058")

_NOT_BLANK = re.compile(r"\S")
_COMMENT = re.compile(r"^[ \t]*#.*", re.MULTILINE)


@group.command()
def decode(messages: HexArguments = None, file: HexFile = None, as_json: options.Json = False) -> None:
    """Show the packets and variables of messages."""
    with output.held_output() as out:
        for place, text in hex_inputs(messages, file):
            skipped: list[int] = []
            with located(place):
                message = ss058.decode(parse_hex(text), skipped)
            for number in skipped:
                output.warn(f"{place}: skipped the supplier-specific packet {number}")
            print(json.dumps(message) if as_json else "\n".join(describe(message)), file=out)


@group.command()
def encode(
    file: Annotated[Path, typer.Argument(help="Lines as `decode --json` prints them, or - for standard input.")],
) -> None:
    """Print messages as hex, one a line."""
    name, text = read_input(file)
    text = _COMMENT.sub("", text)
    if not text.strip():
        raise InputError(f"{name}: there is no message in it")
    with output.held_output() as out:
        for place, value in _json_values(name, text):
            for message in value if isinstance(value, list) and value else [value]:
                with located(place):
                    print(ss058.encode(message).hex(), file=out)


def _json_values(name: str, text: str) -> Iterator[tuple[str, Any]]:
    """JSON Lines, also after an editor has spread each value over many lines."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_twins, parse_float=_whole_if_possible)
    line, start, end = 1, 0, 0
    while found := _NOT_BLANK.search(text, end):
        line, start = line + text.count("\n", start, found.start()), found.start()
        place = f"{name}, line {line}"
        try:
            with located(place):
                value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise InputError(f"{place}: this is not JSON: {error}") from None
        except InputError:
            raise
        except (ValueError, RecursionError):
            raise InputError(f"{place}: a number is too long, or the nesting too deep") from None
        yield place, value


def _whole_if_possible(text: str) -> int | float:
    """Table tools write 7 as 7.0."""
    number = float(text)
    return int(number) if number.is_integer() else number


def _without_twins(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"{quoted(key)} is given twice")
        table[key] = value
    return table
