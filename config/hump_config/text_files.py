"""Reading the files that people write. Every failure is an InputError with file, place and cause."""

import json
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hump_config.encodings import decode_text
from hump_config.errors import InputError
from hump_config.model_errors import SECRET_KEY, explain
from hump_config.places import Places, printable

MAX_FILE_BYTES = 2 * 1024 * 1024
MAX_PROBLEMS_SHOWN = 20
MAX_KEY_PARTS = 16  # tomllib's memory grows with the square of their number
MAX_DOTS_IN_KEYS = 50_000  # each may open a table
_KEY_PART = r"""[ \t]*+(?:[A-Za-z0-9_-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{MAX_KEY_PARTS}}}", re.MULTILINE)
_DOTTED_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{2,}}+", re.MULTILINE)

Model = TypeVar("Model", bound=BaseModel)
Problem = tuple[Sequence[str | int], str]  # a path of keys, and what is wrong there

_FENCE_HINT = (r"^\s*```", "remove the code fences (```)")
_JSON_HINTS = (
    _FENCE_HINT,
    (r"^(//|/\*|#)", "JSON has no comments"),
    (r"^(,\s*)?[\]}]", "remove the comma after the last item"),
    (r"^['“”„«»‘’]", 'use straight double quotes (")'),
)
_TOML_HINTS = (
    _FENCE_HINT,
    (r"[“”„«»‘’]", 'use straight quotes (")'),
    (r"[\u00a0\u202f\u200b]", "the line has a no-break or zero-width space; type an ordinary one"),
    (r"[−–—]\s*\d", "use an ordinary minus sign (-)"),
    (r"=\s*-?\d+,\d+\s*(#.*)?$", "write numbers with a decimal point"),
    (r'"[^"]*\\', "write a Windows path in single quotes, or with forward slashes"),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*(#.*)?$", "write true or false, in lower case"),
    (r"""=\s*[^\W\d][^"']*$""", "put text in quotes"),
    (r"^\s*(;|//)", "a comment starts with #"),
    (r"^\s*[\w-]+\s*:", "write key = value"),
)


@dataclass(frozen=True)
class Document:
    """A parsed file, which can still say where each key was written."""

    name: str
    data: Any
    toml_text: str = ""

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            raise self.error(explain(error, model)) from None

    def describe(self, problems: Iterable[Problem]) -> list[str]:
        places = Places(self.name, self.data, self.toml_text)
        return list(dict.fromkeys(f"{places.describe(path)}: {cause}" for path, cause in problems))

    def error(self, problems: Iterable[Problem]) -> InputError:
        return refusal(self.describe(problems))


def refusal(lines: Sequence[str]) -> InputError:
    """One error for many problems, a line each."""
    hidden = len(lines) - MAX_PROBLEMS_SHOWN
    return InputError("\n".join([*lines[:MAX_PROBLEMS_SHOWN], *([f"… and {hidden} more"] * (hidden > 0))]))


def read_bytes(path: str | Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 1024} KiB")
    return data


def read_text(path: str | Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    return decode_text(read_bytes(path, max_bytes), str(path)).text


def read_toml(path: str | Path) -> Document:
    return parse_toml(read_text(path), str(path))


def read_model(model: type[Model], path: str | Path) -> Model:
    """The model in a TOML file."""
    return read_toml(path).validate(model)


def parse_toml(text: str, name: str) -> Document:
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{name}, line {line}: a key of more than {MAX_KEY_PARTS} dotted parts")
    if sum(key[0].count(".") for key in _DOTTED_KEY.finditer(text)) > MAX_DOTS_IN_KEYS:
        raise InputError(f"{name}: more than {MAX_DOTS_IN_KEYS} dots in its keys")
    try:
        return Document(name, tomllib.loads(text), text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_toml_mistake(str(error), text, name)) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: not valid TOML: nested too deeply, or a number is too long") from None


def parse_json(text: str, name: str) -> Document:
    if not text.strip():
        raise InputError(f"{name}: the file is empty")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if table.setdefault(key, value) is not value and table[key] != value:
                raise InputError(f"{name}: key '{printable(key)}' has two values in one object")
        return table

    try:
        return Document(name, json.loads(text, object_pairs_hook=without_repeats))
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        hint = _hint(_JSON_HINTS, text[error.pos : error.pos + 100])
        raise InputError(f"{name}, {place}: not valid JSON: {error.msg}{hint}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{name}: not valid JSON: nested too deeply, or a number is too long") from None


def _hint(hints: Iterable[tuple[str, str]], text: str) -> str:
    return next((f"; {hint}" for pattern, hint in hints if re.search(pattern, text)), "")


def _toml_mistake(message: str, text: str, name: str) -> str:
    position = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", message, re.DOTALL)
    lines = text.split("\n")
    cause, number = (position[1], int(position[2])) if position else (message, len(lines))
    line = lines[number - 1][:1000]
    place = f"line {number}, column {position[3]}" if position else f"line {number}"
    hint = _hint(_TOML_HINTS, line)
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        hint = "; this key or table is given twice"
    quoted = "" if SECRET_KEY.search(line) or not line.strip() else f": {printable(line.strip())}"
    return f"{name}, {place}: not valid TOML ({printable(cause, 200)}{hint}){quoted}"
