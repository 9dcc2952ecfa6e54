"""An emulator of an STM ATB. A bench tool: it must never protect a real train."""

__version__ = "0.1.0"
