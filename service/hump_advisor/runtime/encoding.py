"""JSON as it goes over the wire."""

from typing import Any

from pydantic_core import from_json, to_json

from hump_config.errors import InputError


def encode(document: Any) -> bytes:
    """Compact UTF-8, always valid JSON: a number that is not finite becomes null."""
    return to_json(document, inf_nan_mode="null", fallback=lambda numpy_value: numpy_value.tolist())


def decode(payload: bytes, max_bytes: int) -> Any:
    if len(payload) > max_bytes:
        raise InputError(f"longer than the limit of {max_bytes} bytes")
    try:
        return from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise InputError(f"not JSON: {error}") from None
