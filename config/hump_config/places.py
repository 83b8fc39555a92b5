"""Naming a place in a TOML or JSON document as its author would look for it."""

import re
from collections.abc import Sequence
from typing import Any

KeyPath = tuple[str | int, ...]

_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")


def printable(text: str, limit: int = 80) -> str:
    """A user's text, safe to show in a terminal: shortened, with control characters spelled out."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:limit])
    return shown + ("…" if len(text) > limit else "")


class Places:
    """Turns a path of keys into `yard.toml, line 12, segments[lead].switch.left`."""

    def __init__(self, name: str, data: Any, toml_text: str = "") -> None:
        self._name = name
        self._data = data
        self._lines = toml_text.split("\n")
        self._first_line = _index_lines(self._lines)

    def describe(self, location: Sequence[str | int]) -> str:
        path: KeyPath = ()
        label, node, inner_id = "", self._data, None
        for count, key in enumerate(location, 1):
            if isinstance(node, list | tuple) and isinstance(key, int):
                node = node[key] if key < len(node) else None
                own_id = node.get("id") if isinstance(node, dict) else None
                label += f"[#{key + 1}]" if own_id in (None, "") else f"[{printable(str(own_id))}]"
                inner_id = own_id if (*path, key) not in self._first_line else None
            elif isinstance(node, dict) and (key in node or count == len(location)) and key != "[key]":
                node = node.get(key)
                label += f".{printable(str(key))}"
            else:
                continue  # the name of a union's member, which the author never wrote
            path = (*path, key)
        line = self._line(path, inner_id)
        return ", ".join(filter(None, (self._name, f"line {line}" if line else "", label.lstrip("."))))

    def _line(self, path: KeyPath, inner_id: object) -> int | None:
        while path and path not in self._first_line:
            path = path[:-1]
        if not path:
            return None
        first = self._first_line[path]
        if inner_id is not None:
            # An item of an inline array: its id is on some line before the next key.
            following = min((n for n in self._first_line.values() if n > first), default=len(self._lines) + 1)
            pattern = re.compile(rf"""\bid\s*=\s*["']?{re.escape(str(inner_id))}["'\s,}}]""")
            return next((n for n in range(first, following) if pattern.search(self._lines[n - 1])), first)
        return first


def _index_lines(lines: list[str]) -> dict[KeyPath, int]:
    """Where each table and key begins. tomllib keeps no positions."""
    first_line: dict[KeyPath, int] = {}
    last_index: dict[KeyPath, int] = {}
    table: KeyPath = ()
    for number, line in enumerate(lines, 1):
        if header := _HEADER.match(line):
            keys = _split_key(header[2])
            table = ()
            for depth, key in enumerate(keys, 1):
                table = (*table, key)
                first_line.setdefault(table, number)
                if header[1] == "[[" and depth == len(keys):
                    last_index[table] = last_index.get(table, -1) + 1
                if table in last_index:
                    table = (*table, last_index[table])
            first_line.setdefault(table, number)
        elif assignment := _ASSIGNMENT.match(line):
            first_line.setdefault((*table, *_split_key(assignment[1])), number)
    return first_line


def _split_key(dotted: str) -> list[str]:
    return [key.strip("\"'") for key in re.findall(_KEY, dotted)]
