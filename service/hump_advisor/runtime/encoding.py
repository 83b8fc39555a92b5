"""JSON as it goes over the wire."""

from operator import methodcaller
from typing import Any

from pydantic_core import SchemaSerializer, core_schema, from_json

from hump_config.errors import InputError

_SERIALIZER = SchemaSerializer(core_schema.any_schema(), {"ser_json_inf_nan": "null"})
_plain = methodcaller("tolist")  # of a NumPy value


def encode(document: Any) -> bytes:
    """Compact UTF-8, always valid JSON: a number that is not finite becomes null."""
    return _SERIALIZER.to_json(document, fallback=_plain)


def decode(payload: bytes, max_bytes: int) -> Any:
    if len(payload) > max_bytes:
        raise InputError(f"longer than the limit of {max_bytes} bytes")
    try:
        return from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise InputError(f"not JSON: {error}") from None
