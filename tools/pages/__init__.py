"""The generators of pages under docs/: `make pages`."""
