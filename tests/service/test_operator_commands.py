import pytest
from pydantic import ValidationError

from hump_hwio.events import Command


def test_a_null_fill_must_be_given_and_is_never_left_out():
    with pytest.raises(ValidationError, match="occupied_from_m"):
        Command(action="set_fill", track="1")
    sent = Command(action="set_fill", track="1", occupied_from_m=None).model_dump(exclude_defaults=True)
    assert sent == {"action": "set_fill", "track": "1", "occupied_from_m": None}
