"""Bytes as people copy them from a bus monitor: on the command line, or one message a line in a file."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from stm_atb.core.errors import InputError
from stm_atb.files.text import printable, quoted, read_text

MOST_FILE_BYTES = 20_000_000

HexArguments = Annotated[
    list[str] | None, typer.Argument(metavar="HEX...", help="One message per argument.", show_default=False)
]
HexFile = Annotated[
    Path | None, typer.Option("--file", help="A file with one message a line, or - for standard input.")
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
    for number, argument in enumerate(arguments or (), 1):
        yield f"argument {number}, {quoted(argument)}", argument
    if file is not None:
        name, text = read_input(file)
        for number, line in enumerate(text.split("\n"), 1):
            if digits := line.partition("#")[0].strip():
                yield f"{name}, line {number}", digits


@contextmanager
def located(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {printable(str(error))}") from None
