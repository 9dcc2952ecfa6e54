"""Devices: samples, digital lines, byte and frame links, and the clock. Knows nothing of ATB."""
