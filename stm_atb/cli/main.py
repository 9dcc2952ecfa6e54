"""The entry point. It imports only the command that is asked for, which keeps start-up short."""

import gc
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from stm_atb.cli import commands
from stm_atb.cli.interrupts import signals_as_interrupts
from stm_atb.cli.streams import ReaderGone, tolerant_streams
from stm_atb.core.errors import InputError
from stm_atb.core.naming import as_flags
from stm_atb.files.text import printable
from stm_atb.version import __version__
from stm_atb_hal.devices import DeviceError

# What a shell gives for a program that SIGINT or SIGPIPE has ended.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _show_version(asked: bool) -> None:
    if asked:
        print(f"stm-atb {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """An emulator of an STM ATB. A bench tool with no safety certificate: it must never protect a real train."""


def build(first_argument: str = "") -> typer.Typer:
    """The application, with the named command alone, or with all of them if there is none of that name."""
    app = typer.Typer(callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [first_argument] if first_argument in names else names:
        app.add_typer(import_module(f"{commands.__name__}.{name}").app)
    return app


def main(arguments: list[str] | None = None) -> None:
    is_whole_process = arguments is None
    arguments = sys.argv[1:] if arguments is None else arguments
    # Nothing here needs BLAS threads, and starting them slows every command down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with signals_as_interrupts(), tolerant_streams():
            _run(arguments, is_whole_process)
    except ReaderGone as gone:
        if gone.was_closed:
            _refuse("standard output is closed, so the result has nowhere to go")
        sys.exit(_BROKEN_PIPE)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except OSError as error:
        place = f"{printable(str(error.filename))}: " if error.filename else ""
        _refuse(f"{place}{error.strerror or error}")


def _run(arguments: list[str], is_whole_process: bool) -> None:
    # What the imports make lives to the end, so searching it for garbage, now and at exit, only costs time.
    if is_whole_process:
        gc.disable()
    try:
        app = build(arguments[0] if arguments else "")
        if is_whole_process:
            gc.freeze()
            gc.enable()
        app(arguments, prog_name="stm-atb")
    except (InputError, DeviceError) as error:
        _refuse(as_flags(str(error)))


def _refuse(why: str) -> NoReturn:
    print(f"error: {why}", file=sys.stderr)
    sys.exit(2)
