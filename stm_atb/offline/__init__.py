"""Recordings through the decoder alone, or through the whole unit."""
