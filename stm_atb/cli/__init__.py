"""The `stm-atb` command."""
