"""A list that cannot be read still says something: that the one before it is out of date."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json

from hump_config.places import printable
from hump_hwio.events import RefusedListEvent

OPENING_BYTES = 4_096


def refused_list(data: Any, reason: str, t: float) -> RefusedListEvent | None:
    """What can be read of a refused `train` event or `load_train` command. `t` is used if it has no time."""
    if not isinstance(data, dict):
        return None
    announced = data.get("type") == "train"
    if not announced and data.get("action") != "load_train":
        return None
    train = data if announced else data.get("train")
    train = train if isinstance(train, dict) else {"id": train}
    event = RefusedListEvent(t=t, reason=printable(reason, 300), announced=announced)
    for key in ("t", "id", "head_m"):
        try:
            event = RefusedListEvent.model_validate({**dict(event), key: train.get(key)})
        except ValidationError:
            continue
    return event


def opening_of(message: str | bytes) -> Any:
    """The first object of a message that is too long or broken, as far as it can be read."""
    size = min(len(message), OPENING_BYTES)
    while size:
        try:
            data = from_json(message[:size], allow_partial=True)
        except ValueError:
            size = size * 3 // 4
        else:
            return data[0] if isinstance(data, list) and data else data
    return None
