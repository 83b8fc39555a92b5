"""The JSON Schema of each channel, in the plain form that MCAP viewers can read.

Foxglove and Lichtblick refuse a channel whose `properties` hold a reference, a union or an array of arrays.
So references are inlined, and such fields move to `patternProperties`: validators check them, viewers pass.
A field that may be null is listed in `properties` too, in its other form, beside a reference to a schema that
allows anything. Viewers read the form; validators, as draft 7 demands, only the reference.
"""

import json
from collections.abc import Iterable
from functools import cache
from typing import Any, get_args

from pydantic import TypeAdapter

from hump_advisor.advice import Advice
from hump_advisor.recording.channels import ADVICE, EVENTS, START, STEP
from hump_hwio.events import Event

Schema = dict[str, Any]
_SCALARS = ("boolean", "string", "number", "integer")
_DRAFT_7: Schema = {"$schema": "http://json-schema.org/draft-07/schema#", "definitions": {"anything": {}}}

_START: Schema = {
    "type": "object",
    "properties": {
        "format": {"type": "integer"},
        "made_by": {"type": "object", "additionalProperties": {"type": "string"}},
        "seed": {"type": "integer"},
        "yard": {"type": "object", "description": "The yard file, key for key."},
        "settings": {"type": "object", "description": "The settings that decide the advice."},
        "state": {"type": ["object", "null"], "description": "What the advisor knew and had learned."},
    },
}
_STEP: Schema = {"type": "object", "properties": {"now": {"type": "number"}}}


def _is_plain(schema: Schema) -> bool:
    shown = schema.get("items", {}) if schema.get("type") == "array" else schema
    return shown.get("type") in (*_SCALARS, "object")


def _flatten(schema: Schema, definitions: dict[str, Schema]) -> Schema:
    if "$ref" in schema:
        return _flatten(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    flat = {key: value for key, value in schema.items() if key not in ("$defs", "title")}
    for key in ("items", "additionalProperties"):
        if isinstance(flat.get(key), dict):
            flat[key] = _flatten(flat[key], definitions)
    for key in ("anyOf", "oneOf", "prefixItems"):
        if key in flat:
            flat[key] = [_flatten(choice, definitions) for choice in flat[key]]
    if flat.get("type") == "object":
        fields = {name: _flatten(field, definitions) for name, field in flat.get("properties", {}).items()}
        flat["properties"] = {name: field for name, field in fields.items() if _is_plain(field)}
        if others := {f"^{name}$": field for name, field in fields.items() if not _is_plain(field)}:
            flat["patternProperties"] = others
        for name, field in fields.items():
            forms = [form for form in field.get("anyOf", ()) if form.get("type") != "null"]
            if len(forms) == 1 and _is_plain(forms[0]):
                flat["properties"][name] = {"$ref": "#/definitions/anything", **forms[0]}
    return flat


@cache
def channel_schemas() -> dict[str, tuple[str, bytes]]:
    """The name and text of the schema, by topic."""
    named = {
        START: ("Start", _START),
        STEP: ("Step", _STEP),
        ADVICE: ("Advice", TypeAdapter(Advice).json_schema()),
        **{
            EVENTS + model.model_fields["type"].default: (model.__name__, model.model_json_schema())
            for model in get_args(Event)
        },
    }
    return {
        topic: (f"hump.{name}", json.dumps(_DRAFT_7 | _flatten(schema, schema.get("$defs", {}))).encode())
        for topic, (name, schema) in named.items()
    }


def with_retarders(advice_schema: bytes, retarder_ids: Iterable[str]) -> bytes:
    """Viewers offer only the fields that are named, and each yard names its own retarders."""
    schema = json.loads(advice_schema)
    retarders = schema["properties"]["retarders"]
    retarders["properties"] = dict.fromkeys(retarder_ids, retarders["additionalProperties"])
    return json.dumps(schema).encode()
