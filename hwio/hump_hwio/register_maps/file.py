"""Reading a register map, and holding it against its yard."""

from collections.abc import Iterator
from pathlib import Path

from hump_config.layout import Layout
from hump_config.model_errors import unknown
from hump_config.places import KeyPath, printable
from hump_config.register_map import Device, Flag, RegisterMap
from hump_config.text_files import MAX_PROBLEMS_SHOWN, Document, Problem, read_toml
from hump_hwio.devices import DEVICE_KINDS

_LONGEST_USUAL_GRACE_S = 0.1


def load_register_map(path: str | Path, layout: Layout) -> RegisterMap:
    return register_map_from_document(read_toml(path), layout)


def register_map_from_document(document: Document, layout: Layout) -> RegisterMap:
    register_map = document.validate(RegisterMap)
    if problems := [*_against_yard(register_map, layout), *_shared_addresses(register_map)]:
        raise document.error(problems)
    return register_map


def map_warnings(register_map: RegisterMap, layout: Layout) -> Iterator[Problem]:
    """What another driver must supply, and what leaves a fault unseen."""
    for kind in DEVICE_KINDS.values():
        mapped = {item for device in register_map.devices for item in kind.mapped_on(device)}
        missing = [item for item in kind.reporting(layout) if item not in mapped]
        if any(not layout.reports(kind.name, item) for item in mapped):
            yield (
                (),
                f"{kind.map_key}: mapped, though by the yard's [sensors] it is absent",
            )
        if missing and kind.in_layout:
            names = printable(", ".join(missing))
            yield (), f"{len(missing)} of the yard's {kind.map_key} are not mapped: {names}"
        elif missing:
            yield (), f"{kind.map_key} is not mapped"
    for index, device in enumerate(register_map.devices):
        if device.essential and not device.watchdog:
            yield ("devices", index), "no watchdog: a halted program that still answers would seem alive"
        elif device.essential and device.watchdog_grace_s > _LONGEST_USUAL_GRACE_S:
            cause = (
                f"if its program halts, the stop is advised {device.watchdog_grace_s:g} s later than usual"
            )
            yield ("devices", index, "watchdog_grace_s"), cause


def _against_yard(register_map: RegisterMap, layout: Layout) -> Iterator[Problem]:
    owners: dict[tuple[str, str], Device] = {}
    strangers = 0
    for index, device in enumerate(register_map.devices):
        if owners.setdefault(("id", device.id), device) is not device:
            yield ("devices", index), f"duplicate id: another device is called {device.id!r}"
        if not device.points():
            yield ("devices", index), "nothing is mapped on this device"
        for kind in DEVICE_KINDS.values():
            known = kind.ids(layout)
            for item in kind.mapped_on(device):
                path: KeyPath = ("devices", index, kind.map_key, *([item] if kind.in_layout else []))
                if item not in known:
                    strangers += 1
                    if strangers <= MAX_PROBLEMS_SHOWN:
                        yield path, unknown(kind.name, item, known)
                elif (owner := owners.setdefault((kind.name, item), device)) is not device:
                    yield path, f"already mapped on device {owner.id!r}"
        for item, points in device.retarders.items():
            stages = layout.retarders[item].type.top_stage if item in layout.retarders else None
            if stages and len(points.stage_flags) not in (0, stages):
                yield (
                    ("devices", index, "retarders", item),
                    f"it has {stages} stages, so it needs as many flags",
                )
        live = [k.map_key for k in DEVICE_KINDS.values() if k.needs_live_link and k.mapped_on(device)]
        if live and not device.essential:
            yield ("devices", index, "essential"), f"a device that carries {live[0]} must be essential"


def _shared_addresses(register_map: RegisterMap) -> Iterator[Problem]:
    """Two sensors on one address are a slip. A retarder's state or a counter may well be shared."""
    users: dict[tuple[object, ...], list[tuple[int, str, bool]]] = {}
    for index, device in enumerate(register_map.devices):
        for path, point in device.points():
            bits = 1 << point.bit if isinstance(point, Flag) and point.bit is not None else 0xFFFF
            may_share = path[-1] in ("available", "closed", "valid", "counter", "watchdog")
            if path[0] == "switches" and path[-1] == "right":
                left = device.switches[str(path[1])].left
                if point == left.model_copy(update={"invert": not left.invert}):
                    continue  # one contact serves the switch: closed is left, open is right
            table = (device.host, device.port, device.unit, point.table)
            name = ".".join(map(str, path))
            for address in range(point.address, point.address + point.size):
                others = users.setdefault((*table, address), [])
                clash = next((n for b, n, shares in others if b & bits and not (shares and may_share)), None)
                if clash:
                    yield (
                        ("devices", index, *path),
                        f"{point.table} {address} is already used by {printable(clash)}",
                    )
                elif not any(b == bits for b, _, _ in others):
                    others.append((bits, name, may_share))
