"""A register map with every sensor of a yard, packed from address 0 on one device."""

from hump_config.layout import Layout
from hump_config.yard_writer import toml_key, toml_value
from hump_hwio.devices import DEVICE_KINDS
from hump_hwio.devices.kind import SOLE, Addresses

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


def starter_map_toml(layout: Layout, port: int = REHEARSAL_PORT) -> str:
    addresses = Addresses()
    lines, tables = [f"watchdog = {toml_value(addresses.number())}"], []
    for kind in DEVICE_KINDS.values():
        by_id = {name: kind.first_points(addresses) for name in kind.reporting(layout)}
        if not by_id:
            continue
        table = by_id if kind.in_layout else by_id[SOLE]
        if not kind.map_note:
            lines.append(f"{kind.map_key} = {toml_value(table)}")
        elif table:
            tables += ["", f"# {kind.map_note}", f"[devices.{kind.map_key}]"]
            tables += [f"{toml_key(name)} = {toml_value(points)}" for name, points in table.items()]
    return _OPENING.format(port=port) + "\n".join(lines + tables) + "\n"
