"""From a TOML table to the options of a back end."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from difflib import get_close_matches
from typing import Annotated, Any, Literal, get_args, get_origin

import msgspec

from stm_atb_hal.devices import OptionError

RateHz = Annotated[float, msgspec.Meta(ge=1, le=384_000)]
ChannelCount = Annotated[int, msgspec.Meta(ge=1, le=32)]
TimeoutS = Annotated[float, msgspec.Meta(ge=0.05, le=3600)]


def refuse_unknown(what: str, given: Iterable[str], known: Iterable[str]) -> None:
    """Raise `OptionError` for the first of `given` that is not among `known`, with the nearest that is."""
    known = list(known)
    for name in given:
        if name not in known:
            near = get_close_matches(name.lower(), known, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known) or 'none'}"
            raise OptionError(f"unknown {what} {name!r}; {hint}")


def convert(options: Mapping[str, Any], cls: Any) -> Any:
    """The dataclass `cls`, filled from `options`."""
    specs = fields(cls)
    refuse_unknown("option", options, (spec.name for spec in specs))
    for spec in specs:
        if spec.name not in options and spec.default is MISSING and spec.default_factory is MISSING:
            raise OptionError(f"the option {spec.name!r} is missing")
        if spec.name in options and get_origin(spec.type) is Literal and options[spec.name] not in get_args(spec.type):
            choices = ", ".join(map(str, get_args(spec.type)))
            raise OptionError(f"{spec.name}: {options[spec.name]!r} is not allowed; choose from {choices}")
    try:
        return msgspec.convert(options, cls)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).replace("`", "").rpartition(" - at $.")
        raise OptionError(f"{place}: {cause[:1].lower()}{cause[1:]}" if cause else place) from None
