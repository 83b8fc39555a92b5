"""pydantic's errors in words that the author of a file can act on."""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hump_config.places import KeyPath, printable

SECRET_KEY = re.compile("password|secret|token|passphrase|://.*@", re.IGNORECASE)
_MAX_LISTED = 12
_EXPECTED = {
    "model_type": "a table of keys",
    "model_attributes_type": "a table of keys",
    "dict_type": "a table of keys",
    "tuple_type": "a list",
    "list_type": "a list",
    "float_parsing": "a number",
    "float_type": "a number",
    "string_type": "text in quotes",
}


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that was most likely meant."""
    by_folded = {name.casefold(): name for name in known}
    folded = word[:100].casefold().strip()
    close = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.6)
    # People leave the unit off a key.
    close = close or [name for name in by_folded if len(folded) > 2 and name.startswith(folded)]
    return by_folded[close[0]] if close else None


def unknown(kind: str, word: str, known: Iterable[str]) -> str:
    """`unknown track '3a'; did you mean '3'?`, or else a list of the known ones."""
    names = list(known)
    text = f"unknown {kind} '{printable(word)}'"
    if meant := nearest(word, names):
        return f"{text}; did you mean {meant!r}?"
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return f"{text}; known: {', '.join(names[:_MAX_LISTED])}{more}" if names else f"{text}; there are none"


def explain(error: ValidationError, model: type[BaseModel]) -> list[tuple[KeyPath, str]]:
    """The place and cause of each mistake, without those that only follow from another."""
    details = error.errors(include_url=False)[:200]
    misspelt = {
        (*d["loc"][:-1], nearest(str(d["loc"][-1]), _keys_at(model, d["loc"][:-1])))
        for d in details
        if d["type"] == "extra_forbidden"
    }
    parents = {d["loc"][:depth] for d in details for depth in range(len(d["loc"]))}
    return [
        (d["loc"], _cause(d, model))
        for d in details
        if not (d["type"] == "missing" and d["loc"] in misspelt)
        and not (d["type"] == "too_short" and d["loc"] in parents)
    ]


def _cause(detail: ErrorDetails, model: type[BaseModel]) -> str:
    kind, location, value = detail["type"], detail["loc"], detail["input"]
    context = detail.get("ctx", {})
    if kind == "extra_forbidden":
        known = _keys_at(model, location[:-1])
        key = str(location[-1])
        if key not in known and not nearest(key, known) and key in model.model_fields:
            return f"unknown key {key!r} here; it belongs at the top of the file, before any [table]"
        return unknown("key", key, known)
    if kind == "missing":
        return "this is required, but missing"
    if (
        kind == "literal_error"
        and isinstance(value, str)
        and value in re.findall(r"\b\d+", context["expected"])
    ):
        return f"write {value} without quotes"
    if kind == "literal_error" and location == ("format",):
        return f"format {printable(repr(value))} is unknown; this release reads format {context['expected']}"
    if kind in ("too_long", "too_short"):
        bound = (
            f"at most {context['max_length']}" if kind == "too_long" else f"at least {context['min_length']}"
        )
        return f"needs {bound} items" + (f", not {len(value)}" if isinstance(value, list | dict) else "")
    if kind in ("value_error", "assertion_error"):
        return printable(str(context.get("error", detail["msg"])), 500)
    text = f"should be {_EXPECTED[kind]}" if kind in _EXPECTED else detail["msg"].removeprefix("Input ")
    text = printable(text[0].lower() + text[1:], 500)
    if isinstance(value, str | int | float) and not SECRET_KEY.search(f"{location} {value}"):
        text += f", not {printable(repr(value))}"
    return text


def _keys_at(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    models = [model]
    for key in location:
        fields = [m.model_fields[key] for m in models if isinstance(key, str) and key in m.model_fields]
        if fields:
            models = [inner for field in fields for inner in _models_in(field.annotation)]
        else:  # an index, a table's own name, or the tag of a union's member
            tagged = [
                m for m in models if any(key in get_args(f.annotation) for f in m.model_fields.values())
            ]
            models = tagged or models
    return list(dict.fromkeys(f.alias or name for m in models for name, f in m.model_fields.items()))


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]
