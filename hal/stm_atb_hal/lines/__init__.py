"""Back ends for digital lines."""
