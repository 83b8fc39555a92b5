"""Writing a yard as TOML, laid out for people: one table per segment, one line per device."""

import json
import re
from collections.abc import Mapping
from typing import Any

from hump_config.places import printable
from hump_config.yard import Yard

_TOP_TABLES = ("humping", "uncoupling", "limits", "sensors", "mark_codes")
_NAMED_TABLES = ("retarder_types", "wagon_types")
_TABLE_ARRAYS = ("skatemen", "segments")


def yard_to_toml(
    yard: Yard,
    heading: str = "",
    notes: Mapping[str, str] | None = None,
    given_types: Mapping[str, Any] | None = None,
) -> str:
    """`heading` becomes the opening comment; `notes` are comments by key, each shown at its first use.

    `given_types` are retarder types to write as they were given, so that what is assumed stays so.
    """
    data = yard.model_dump(mode="json", exclude_none=True)
    data["retarder_types"] = {
        name: (given_types or {}).get(name, kind) for name, kind in data["retarder_types"].items()
    }
    unused_notes = dict(notes or {})
    lines = _comment(heading)

    def add_table(name: str, header: str, table: Mapping[str, Any]) -> None:
        if header:
            lines.extend(["", *_comment(unused_notes.pop(name, "")), header])
        for key, value in table.items():
            if value != []:
                lines.extend([*_comment(unused_notes.pop(key, "")), f"{toml_key(key)} = {toml_value(value)}"])
            elif key == "tracks":
                lines.append("tracks = []")

    add_table("", "", {k: v for k, v in data.items() if k not in _TOP_TABLES + _NAMED_TABLES + _TABLE_ARRAYS})
    for name in _TOP_TABLES:
        if data.get(name):
            add_table(name, f"[{name}]", data[name])
    for name in _NAMED_TABLES:
        for key, table in data[name].items():
            add_table(name, f"[{name}.{toml_key(key)}]", table)
    for name in _TABLE_ARRAYS:
        for table in data[name]:
            add_table(name, f"[[{name}]]", table)
    return "\n".join(lines) + "\n"


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        keys = sorted(value, key=lambda key: key != "id")
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(value[key])}" for key in keys) + " }"
    if isinstance(value, list) and len(value) > 1 and isinstance(value[0], dict):
        return "[\n" + "".join(f"  {toml_value(item)},\n" for item in value) + "]"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)  # JSON's strings, numbers and booleans are TOML's too


def _comment(text: str) -> list[str]:
    return [f"# {printable(line, 500)}".rstrip() for line in text.splitlines()]
