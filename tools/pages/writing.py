"""The command line of the tools that write a page of the manual."""

import argparse
import sys
from collections.abc import Callable

from tools import CHECKOUT


def write_or_check(name: str, module: str, make: Callable[[], str]) -> None:
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=f"Write docs/{name}.")
    parser.add_argument("--check", action="store_true", help="only fail if the page is out of date")
    check, page = parser.parse_args().check, CHECKOUT / "docs" / name
    text = f"<!-- Written by `python -m {module}`. Do not edit. -->\n{make()}"
    if not check:
        page.write_text(text, encoding="utf-8")
    elif page.read_text(encoding="utf-8") != text:
        sys.exit(f"docs/{name} is out of date: run `python -m {module}`")
