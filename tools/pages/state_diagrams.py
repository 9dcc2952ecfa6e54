"""Draws the supervision's tables into docs/supervision.md: `python -m tools.pages.state_diagrams`."""

import re
from collections import defaultdict
from typing import Any

from stm_atb.atb import TABLES, Table
from tools import CHECKOUT

PAGE = CHECKOUT / "docs" / "supervision.md"


def diagram(table: Table[Any, Any]) -> str:
    """One arrow for each pair of states. The return to "off" from every state is left to the text."""
    captions: dict[tuple[str, str], list[str]] = defaultdict(list)
    for state, row in table.edges():
        if row.target != "off":
            number = f"{row.number}. " if row.number else ""
            captions[_node(state), _node(row.target)].append(f"{number}{row.label} ({row.rule})")
    lines = ["stateDiagram-v2", f"%% {table.name}", f"[*] --> {_node(table.initial)}"]
    lines += [f'state "{state}" as {_node(state)}' for state in type(table.initial) if _node(state) != state]
    lines += [f"{source} --> {target}: {'<br>'.join(texts)}" for (source, target), texts in captions.items()]
    return "\n    ".join(lines) + "\n"


def redrawn(page: str) -> str:
    for table in TABLES:
        page = re.sub(rf"stateDiagram-v2\s+%% {table.name}\n[^`]*", diagram(table), page)
    return page


def _node(state: str) -> str:
    return state.replace("-", "_")


if __name__ == "__main__":
    PAGE.write_text(redrawn(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
