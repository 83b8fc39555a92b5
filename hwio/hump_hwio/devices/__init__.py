"""The table of device kinds. Drivers, register maps, logs and checks take their lists from it."""

from collections.abc import Collection, Mapping

from hump_config.layout import Layout
from hump_hwio.devices import circuit, pusher, radar, retarder, switch, track, weather, weigher
from hump_hwio.devices.kind import DeviceKind

# By the type of their events. A first register map gives out its addresses in this order, so add at the end.
DEVICE_KINDS: Mapping[str, DeviceKind] = {
    kind.name: kind
    for kind in (
        pusher.KIND,
        weather.KIND,
        circuit.KIND,
        switch.KIND,
        retarder.KIND,
        radar.KIND,
        weigher.KIND,
        track.KIND,
    )
}


def device_ids(layout: Layout) -> dict[str, Collection[str]]:
    """By kind, for the kinds whose devices have ids."""
    return {name: kind.in_layout(layout) for name, kind in DEVICE_KINDS.items() if kind.in_layout}
