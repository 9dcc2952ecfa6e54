"""`stm-atb settings`."""

from pathlib import Path
from typing import Annotated

import typer

from stm_atb.config import load_config
from stm_atb.files.toml.reference import commented_toml

app = typer.Typer()


@app.command()
def settings(
    config: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Check this file, and show its values.", show_default=False)
    ] = None,
) -> None:
    """Print every setting with its value, range and meaning, as a file for --config."""
    print(commented_toml(load_config(config)), end="")
