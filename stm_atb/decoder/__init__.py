"""The Python face of the C decoder."""
