"""`stm-atb examples`."""

from importlib.resources import as_file, files
from pathlib import Path
from typing import Annotated

import typer

from stm_atb.core.errors import InputError
from stm_atb.files.output import atomic_write
from stm_atb.files.text import printable

app = typer.Typer()


@app.command()
def examples(folder: Annotated[Path, typer.Argument(help="Where the copies go.", show_default=False)]) -> None:
    """Copy the shipped hardware profiles and scenarios, to use or to change."""
    with as_file(files("stm_atb_configs")) as shipped:
        copies = {
            folder / path.relative_to(shipped): path.read_bytes()
            for path in sorted(shipped.glob("*/**/*"))
            if path.is_file() and "__pycache__" not in path.parts
        }
    for path, content in copies.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{printable(path)} exists and differs from the shipped one, so nothing was copied")
    for path, content in copies.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path, binary=True) as file:
            file.write(content)
        print(printable(path))
