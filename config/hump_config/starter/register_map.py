"""A register map with every sensor of a yard, packed from address 0 on one device."""

from itertools import count
from typing import Any

from hump_config.layout import Layout
from hump_config.yard_writer import toml_key, toml_value

REHEARSAL_PORT = 5020

_OPENING = """\
# Where each sensor is found on Modbus TCP devices. The addresses are placeholders: put in your own,
# then run `hump-advisor check FILE --yard YARD --live` to see what they read.
# Tables are coil, discrete, holding and input. Addresses count from 0: register 40001 is `holding = 0`.
# A flag takes `invert`, and `bit` in a register.
# A number takes `type` (uint16, int16, uint32, int32, float32), `scale`, `offset` and `word_order`.
format = 1

# Repeat this table, and those under it, for each device.
[[devices]]
id = "hump"
# `hump-advisor rehearse` serves the simulated hump here. A real device is usually on port 502.
host = "127.0.0.1"
port = {port}
unit = 1
# A counter that the device's program changes at least 20 times a second.
"""
_NOTES = {
    "weather": "The wind's direction is where it blows from, by the compass.",
    "circuits": "Set while occupied. For a relay that drops when occupied, add `invert = true`.",
    "switches": "Each is set while the points are detected on that side.",
    "retarders": "The stage selected at the valve; 0 is released. With a contact for each, use stage_flags.",
    "radars": "The counter changes with each new sample.",
    "weighers": "The counter changes with each axle.",
    "tracks": "The tail of the rearmost wagon, in metres from the crest; no_value means an empty track.",
}


def starter_map_toml(layout: Layout, port: int = REHEARSAL_PORT) -> str:
    bits, registers = count(), count()

    def flag() -> dict[str, Any]:
        return {"discrete": next(bits)}

    def number(**options: Any) -> dict[str, Any]:
        return {"input": next(registers), **options}

    lines = [f"watchdog = {toml_value(number())}"]
    lines.append(f"pusher_speed_mps = {toml_value(number(type='int16', scale=0.01))}")
    tables: dict[str, dict[str, Any]] = {
        "weather": {
            "temperature_c": number(type="int16", scale=0.1),
            "wind_mps": number(scale=0.1),
            "wind_from_deg": number(),
        },
        "circuits": {name: flag() for name in layout.circuits},
        "switches": {name: {"left": flag(), "right": flag()} for name in layout.switches},
        "retarders": {name: {"stage": number(), "available": flag()} for name in layout.retarders},
        "radars": {
            name: {"speed_mps": number(type="int16", scale=0.01), "counter": number()}
            for name in layout.radars
        },
        "weighers": {
            name: {"axle_load_t": number(scale=0.01), "counter": number()} for name in layout.weighers
        },
        "tracks": {
            name: {"occupied_from_m": number(scale=0.1, no_value=65535), "closed": flag()}
            for name in layout.routes
        },
    }
    for kind, table in tables.items():
        if table:
            lines += ["", f"# {_NOTES[kind]}", f"[devices.{kind}]"]
            lines += [f"{toml_key(name)} = {toml_value(points)}" for name, points in table.items()]
    return _OPENING.format(port=port) + "\n".join(lines) + "\n"
