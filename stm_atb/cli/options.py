"""The flags that several commands share."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from stm_atb.core.errors import InputError
from stm_atb.core.settings import Settings
from stm_atb.core.train import Cab
from stm_atb.decoder import Coils
from stm_atb.files.text import quoted

S = TypeVar("S", bound=Settings)


def _recording_option(flag: str, metavar: str | None, about: str, default: str | bool = False) -> Any:
    return typer.Option(flag, metavar=metavar, help=about, show_default=default, rich_help_panel="Recording")


FullScale = Annotated[
    float | None, _recording_option("--full-scale", "A", "Peak rail current at digital full scale.", "500")
]
VvFullScale = Annotated[
    float | None, _recording_option("--vv-full-scale", "A", "The same at the ATBVv tones.", "as --full-scale")
]
Channels = Annotated[
    str | None, _recording_option("--channels", "L,R[,L,R]", "The channels of cab A's coils, and cab B's.", "1,2[,3,4]")
]
InvertRight = Annotated[
    bool | None,
    _recording_option("--invert-right/--no-invert-right", None, "For coils that are wired the other way round."),
]
Rate = Annotated[float | None, _recording_option("--rate", "HZ", "The true sample rate, if the header cannot hold it.")]
CabName = Annotated[str, _recording_option("--cab", "A|B", "The cab whose coils are decoded.", True)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON Lines.")]
ConfigFile = Annotated[
    Path | None,
    typer.Option("--config", metavar="TOML", help="A settings file. Flags override it.", show_default=False),
]


def configured_coils(config: Path | None) -> Coils:
    if config is None:
        return Coils()
    from stm_atb.config import load_config  # this brings in the whole unit, which most runs do not need

    return load_config(config).coils


def coils_with_flags(
    coils: Coils, full_scale: float | None, vv_full_scale: float | None, channels: str | None, invert_right: bool | None
) -> Coils:
    """These coils, changed by the flags that were given."""
    flags = {
        "--full-scale": ("full_scale_a", full_scale),
        "--vv-full-scale": ("vv_full_scale_a", vv_full_scale),
        "--channels": ("channels", None if channels is None else _channel_numbers(channels)),
        "--invert-right": ("invert_right", invert_right),
    }
    return with_flags(coils, flags)


def with_flags(settings: S, flags: Mapping[str, tuple[str, Any]]) -> S:
    """`flags` gives each flag's setting and value, None if it was not given. An error names the flag."""
    for flag, (name, value) in flags.items():
        change: dict[str, Any] = {} if value is None else {name: value}
        try:
            settings = replace(settings, **change)
        except InputError as error:
            raise InputError(f"{flag} {str(error).removeprefix(name).lstrip()}") from None
    return settings


def check_range(flag: str, value: float | None, low: float, high: float) -> None:
    """Typer's own `min` and `max` let NaN through."""
    if value is not None and not low <= value <= high:
        raise InputError(f"{flag} must be between {low:g} and {high:g}, not {value:g}")


def chosen_cab(name: str) -> Cab:
    if name.upper() not in (Cab.A, Cab.B):
        raise InputError(f"--cab must be A or B, not {quoted(name)}")
    return Cab(name.upper())


def _channel_numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.split(",")))
    except ValueError:
        raise InputError(f"--channels must be numbers such as 1,2 or 1,2,3,4, not {quoted(text)}") from None
