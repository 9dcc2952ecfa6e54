"""The fuzzers, and the stand-ins that they share with the tests."""
