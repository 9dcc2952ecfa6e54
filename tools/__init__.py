"""Benchmarks, campaigns and checks that are too long for the test suite. Run each as `python -m tools.NAME`."""
