"""A study's result as JSON."""

import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

_DECIMALS = 6


def as_document(value: Any) -> Any:
    """Plain lists, dictionaries and finite numbers, without the fields that only plots and Python use."""
    if is_dataclass(value):
        return {f.name: as_document(getattr(value, f.name)) for f in fields(value) if f.repr}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, dict):
        return {str(key): as_document(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_document(item) for item in value]
    if isinstance(value, np.generic):
        return as_document(value.item())
    if isinstance(value, float):
        return round(value, _DECIMALS) if math.isfinite(value) else None
    return value
