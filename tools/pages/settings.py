"""Writes docs/settings.md from the settings' own declarations."""

from stm_atb.config import Config
from stm_atb.files.toml.reference import Entry, groups
from tools.pages.writing import write_or_check

_INTRODUCTION = """# Settings

One TOML file holds all settings, and every command that takes `--config` reads it. Give only what differs from the
defaults; flags override the file. A misspelt key or a value outside its range is refused with its line.

```toml
format = 1

[coils]
full_scale_a = 250

[train]
brake_position = "freight-g"
brake_percentage = 60
```

`stm-atb settings` prints all of them as a commented file, and `stm-atb settings --config FILE` checks yours.

| Tables | Used by |
|---|---|
| `coils` | every command that decodes |
| `supervision`, `stm`, `safety`, `cycle` | the unit, wherever it runs |
| `train`, `onboard`, `replay` | the ETCS on-board that `replay` puts around the unit |
| `hardware`, `bus`, `open_evc`, `recorder`, `simulation` | `run` and `check` |

*Assumed* marks a default that no specification gives. The options of each device are in [hardware.md](hardware.md).
"""


def _row(entry: Entry) -> str:
    value = "unset" if entry.value is None else f"`{entry.value}`"
    about = entry.about.replace("|", "\\|") + (" *Assumed.*" if entry.assumed else "")
    return f"| `{entry.key}` | {value} | {entry.span} | {about} |"


def page() -> str:
    lines = [_INTRODUCTION]
    for group in groups(Config()):
        if group.table:
            lines += [f"{'###' if '.' in group.table else '##'} [{group.table}]", ""]
            lines += [group.about, ""] if group.about else []
            lines += ["| Key | Default | Range | Meaning |", "|---|---|---|---|", *map(_row, group.entries), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    write_or_check("settings.md", "tools.pages.settings", page)
