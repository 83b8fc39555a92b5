"""Makes docs/settings.md and docs/alerts.md: python -m tests.support.reference_pages"""

import json
from pathlib import Path
from types import NoneType
from typing import Literal, get_args, get_origin

from pydantic import BaseModel, TypeAdapter

from hump_advisor.safety.alerts import alert_table
from hump_config.settings.file import Settings

DOCS = Path(__file__).parents[2] / "docs"
MADE_BY = "<!-- Generated. To update: .venv/bin/python -m tests.support.reference_pages -->"

SETTINGS_INTRODUCTION = """# Settings

`serve`, `demo`, `pipe` and the offline commands take `--settings FILE`. Every key is optional.

```toml
format = 1
yard = "north.toml"

[mqtt]
host = "broker.example"
ca_file = "ca.pem"
username = "advisor"
password_file = "advisor.password"

[[drivers]]
kind = "modbus"
map = "north-registers.toml"
```

- An environment variable overrules the file. Its name is `HUMP_`, the section, two underscores and the key:
  `HUMP_MQTT__PORT=8884`, `HUMP_YARD=skates-16`. Give a list or table as JSON.
  An empty variable counts as unset.
- Relative paths start from the folder of the settings file.
- An unknown key is refused, with the nearest known one.
- Units are in the names. Constants of the model are marked published, derived or assumed.
"""
ALERTS_INTRODUCTION = """# Alerts

Active alerts are in every advice and on the `alerts` topic. Programs should go by `code`; the console
shows the texts in English, Ukrainian or Russian.

| Consequence | Effect on the advice |
|---|---|
| `none` | The operator is told |
| `slow` | The humping speed is lowered |
| `hold_routes` | Cuts bound for the tracks concerned are held before the crest |
| `stop` | Pushing stops; cuts that already roll are still steered |

A latching alert keeps its consequence until its cause has gone and someone sends `resume`. Others clear with
their cause. `acknowledge` marks an alert as seen, and lifts nothing.
"""


def _row(*cells):
    return "| " + " | ".join(" ".join(str(cell).split()).replace("|", r"\|") for cell in cells) + " |"


def _models_in(annotation):
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [value for part in get_args(annotation) if part is not NoneType for value in _choices(part)]


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return (
        "unset" if value is None else f"`{json.dumps(TypeAdapter(object).dump_python(value, mode='json'))}`"
    )


def _meaning(field):
    choices = _choices(field.annotation)
    listed = f" One of {', '.join(f'`{choice}`' for choice in choices)}." if len(choices) > 1 else ""
    return (field.description or "") + listed


def _section(model, title, path):
    lines = ["", f"## {title}", ""]
    if model.__doc__ and path:
        lines += [model.__doc__.strip().splitlines()[0], ""]
    lines += [_row("Key", "Default", "Meaning"), "|---|---|---|"]
    inner = []
    for name, field in model.model_fields.items():
        models, key = _models_in(field.annotation), ".".join((*path, name))
        if not models:
            if name != "kind":
                lines.append(_row(f"`{name}`", _default(field), _meaning(field)))
        elif models == [field.annotation]:
            inner += _section(models[0], f"`[{key}]`", (*path, name))
        else:
            lines.append(_row(f"`{name}`", "see below", _meaning(field) or f"A list of `[[{key}]]` tables."))
            for each in models:
                kind = each.model_fields.get("kind")
                suffix = f', `kind = "{_choices(kind.annotation)[0]}"`' if kind else ""
                inner += _section(each, f"`[[{key}]]`{suffix}", (*path, name))
            inner += _default_rows(field.get_default(call_default_factory=True), key)
    return lines + inner


def _default_rows(items, key):
    if not isinstance(items, tuple) or not items:
        return []
    rows = [item.model_dump(mode="json") for item in items]
    heading = [_row(*(f"`{name}`" for name in rows[0])), "|---" * len(rows[0]) + "|"]
    return [
        "",
        f"Without any `[[{key}]]`:",
        "",
        *heading,
        *(_row(*map(json.dumps, r.values())) for r in rows),
    ]


def settings_page():
    # The service's own sections first, then those of the model.
    lines = _section(Settings, "Top level", ())
    text = "\n".join(lines)
    top, *sections = text.split("\n## ")[1:]
    of_model = tuple(f"`{'[' * n}{name}" for name in Settings.__base__.model_fields for n in (1, 2))
    sections.sort(key=lambda section: section.startswith(of_model))
    body = "".join(f"\n## {section.strip()}\n" for section in (top, *sections))
    return f"{MADE_BY}\n{SETTINGS_INTRODUCTION}{body}"


def alerts_page():
    lines = []
    for severity, title in (("alarm", "Alarms"), ("warning", "Warnings"), ("info", "Information")):
        lines += [
            "",
            f"## {title}",
            "",
            _row("Code", "Consequence", "Latching", "Text", "Action"),
            "|---" * 5 + "|",
        ]
        lines += [
            _row(
                f"`{code}`",
                kind.consequence,
                "yes" if kind.latching else "no",
                kind.text["en"],
                kind.action["en"],
            )
            for code, kind in sorted(alert_table().items())
            if kind.severity == severity
        ]
    return f"{MADE_BY}\n{ALERTS_INTRODUCTION}" + "\n".join(lines) + "\n"


PAGES = {"settings.md": settings_page, "alerts.md": alerts_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), "utf-8")
