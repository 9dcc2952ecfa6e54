"""The SRS's rules. No I/O and no clock: time comes in as integer milliseconds."""
