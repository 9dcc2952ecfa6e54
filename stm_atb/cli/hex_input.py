"""Bytes as people copy them from a bus monitor: on the command line, or one message a line in a file."""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from stm_atb.core.errors import InputError
from stm_atb.files.input import read_text
from stm_atb.files.text import printable, quoted

MOST_FILE_BYTES = 20_000_000

HexArguments = Annotated[
    list[str] | None, typer.Argument(metavar="HEX...", help="One message per argument.", show_default=False)
]
HexFile = Annotated[
    Path | None,
    typer.Option("--file", help="One message a line, as hex or from `replay --messages --json`. - is standard input."),
]


def parse_hex(text: str) -> bytes:
    """Either letter case, with or without 0x, and with blanks, colons, commas or dashes between the bytes."""
    words = [word.lower().removeprefix("0x") for word in re.split(r"[\s:,-]+", text)]
    try:
        return bytes.fromhex(" ".join(words))
    except ValueError:
        raise InputError("this is not hex with two digits a byte") from None


def read_input(file: Path) -> tuple[str, str]:
    """The name to use in messages, and the text. `-` is standard input."""
    if str(file) != "-":
        return printable(file), read_text(file, MOST_FILE_BYTES)
    data = sys.stdin.buffer.read(MOST_FILE_BYTES + 1)
    if len(data) > MOST_FILE_BYTES:
        raise InputError(f"standard input is larger than the limit of {MOST_FILE_BYTES / 1e6:g} MB")
    try:
        return "standard input", data.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError("standard input is not UTF-8 text") from None


def hex_inputs(arguments: list[str] | None, file: Path | None) -> Iterator[tuple[str, str]]:
    """Each message's place, for errors, and its text. A file may have empty lines, and comments after #."""
    if not arguments and file is None:
        raise InputError("give at least one message in hex, or --file")
    if arguments and len(arguments) > 1 and all(len(word.lower().removeprefix("0x")) == 2 for word in arguments):
        raise InputError("each argument is one message, so put quotes around bytes with blanks between them")
    for number, argument in enumerate(arguments or (), 1):
        place = f"argument {number}, {quoted(argument)}"
        if re.search(r"[./]", argument):
            raise InputError(f"{place}: this is not hex; the name of a file goes after --file")
        yield place, argument
    if file is not None:
        name, text = read_input(file)
        found = False
        for number, line in enumerate(text.split("\n"), 1):
            place = f"{name}, line {number}"
            is_event = line.lstrip().startswith("{")
            if digits := _hex_of_event(place, line) if is_event else line.partition("#")[0].strip():
                yield place, digits
                found = True
        if not found:
            raise InputError(f"{name}: there is no message in it")


def _hex_of_event(place: str, line: str) -> str:
    """Events other than `message` have none."""
    try:
        return str(json.loads(line).get("hex", ""))
    except (ValueError, RecursionError):
        raise InputError(f"{place}: this is neither hex nor an event in JSON") from None
