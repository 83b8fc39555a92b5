from typing import get_args

import pytest

from hump_advisor.safety.streams import STREAMS
from hump_config.layout import Layout
from hump_config.register_map import Device
from hump_config.yard_file import bundled_yard_names, load_yard
from hump_hwio.devices import DEVICE_KINDS, device_ids
from hump_hwio.events import FieldEvent

NOT_OF_DEVICES = {"train", "refused_list", "cut", "crew", "tick"}


def test_every_field_event_of_a_device_has_a_row():
    types = {event.model_fields["type"].default for event in get_args(FieldEvent)}
    assert types - NOT_OF_DEVICES == DEVICE_KINDS.keys()


@pytest.mark.parametrize("kind", DEVICE_KINDS.values(), ids=DEVICE_KINDS)
def test_a_kind_can_be_mapped_logged_and_missed(kind):
    assert kind.map_key in Device.model_fields
    assert kind.value_field in (None, *kind.event.model_fields)
    assert ("id" in kind.event.model_fields) == bool(kind.in_layout) == bool(kind.on_route)
    assert kind.name in STREAMS


@pytest.mark.parametrize("yard", bundled_yard_names())
def test_the_devices_of_a_layout_are_those_of_its_routes(yard):
    layout = Layout(load_yard(yard))
    for name, ids in device_ids(layout).items():
        on_route = DEVICE_KINDS[name].on_route
        assert set(ids) == {device for route in layout.all_routes.values() for device in on_route(route)}
