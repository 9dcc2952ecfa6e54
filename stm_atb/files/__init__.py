"""Reading and writing users' files: recordings, tables and TOML."""

import os

StrPath = str | os.PathLike[str]
