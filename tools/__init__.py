"""What is too long for the test suite, or writes the manual. Run each as `python -m tools.GROUP.NAME`."""

from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
