"""Keeps all that went into a live unit and came out of it, so that the run can be repeated."""
