"""`stm-atb cab`."""

import signal
import threading
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from stm_atb.cli import serving
from stm_atb.core.errors import InputError
from stm_atb.files.text import printable

app = typer.Typer()

_SLOWEST, _FASTEST = 0.1, 20.0


@app.command()
def cab(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or the name of a shipped one.")] = "tour",
    host: serving.Host = None,
    port: serving.Port = None,
    save_to: Annotated[
        Path, typer.Option(metavar="DIR", help="Where saved drives go.", show_default="the current folder")
    ] = Path(),
    pace: Annotated[float, typer.Option(metavar="X", help="How many times faster than real time.")] = 1.0,
) -> None:
    """Drive the bench's train from a cab in the browser."""
    from stm_atb.bench.scenario import load_scenario
    from stm_atb.cab.drive import Drive

    if not _SLOWEST <= pace <= _FASTEST:
        raise InputError(f"--pace must be between {_SLOWEST:g} and {_FASTEST:g}, not {pace:g}")
    if save_to.exists() and not save_to.is_dir():
        raise InputError(f"{printable(save_to)}: this is a file, not a folder")
    line = load_scenario(scenario)
    for number in (signal.SIGTERM, signal.SIGHUP):  # So that the drive's scratch recording is removed.
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        closing(Drive(line, save_to, pace)) as drive,
        closing(serving.open_server(host, port)) as server,
    ):
        server.serve(lambda: drive.board, drive.obey)
        serving.announce(server)
        drive.run(threading.Event(), server.watched)
