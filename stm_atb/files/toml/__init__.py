"""Settings and scenarios as TOML: `reading` checks their `keys`, and `reference` lists them with their meaning."""

from stm_atb.files.toml.reading import check_format, convert, load_toml, read_toml
from stm_atb.files.toml.writing import dump_toml

__all__ = ["check_format", "convert", "dump_toml", "load_toml", "read_toml"]
