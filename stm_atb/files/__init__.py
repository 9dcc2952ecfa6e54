"""Reading and writing users' files: recordings, tables and TOML."""
