"""Reading a register map, and holding it against its yard."""

from collections.abc import Collection, Iterator
from pathlib import Path

from hump_config.layout import Layout
from hump_config.model_errors import unknown
from hump_config.places import printable
from hump_config.register_map import Device, Flag, RegisterMap
from hump_config.text_files import MAX_PROBLEMS_SHOWN, Document, Problem, read_toml

_SINGULAR = {
    "circuits": "circuit",
    "radars": "radar",
    "retarders": "retarder",
    "switches": "switch",
    "weighers": "weigher",
    "tracks": "track",
}
# The advisor notices when the other kinds fall silent; these would just seem not to change.
_NEED_A_LIVE_LINK = ("circuits", "retarders", "switches", "tracks", "pusher_speed_mps")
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
    for kind, ids in _yard_ids(layout).items():
        mapped = {item for device in register_map.devices for item in getattr(device, kind)}
        if missing := [item for item in ids if item not in mapped]:
            yield (), f"{len(missing)} of the yard's {kind} are not mapped: {printable(', '.join(missing))}"
    for key in ("pusher_speed_mps", "weather"):
        if not any(getattr(device, key) for device in register_map.devices):
            yield (), f"{key} is not mapped"
    for index, device in enumerate(register_map.devices):
        if device.essential and not device.watchdog:
            yield ("devices", index), "no watchdog: a halted program that still answers would seem alive"
        elif device.essential and device.watchdog_grace_s > _LONGEST_USUAL_GRACE_S:
            cause = (
                f"if its program halts, the stop is advised {device.watchdog_grace_s:g} s later than usual"
            )
            yield ("devices", index, "watchdog_grace_s"), cause


def _yard_ids(layout: Layout) -> dict[str, Collection[str]]:
    return {kind: layout.routes if kind == "tracks" else getattr(layout, kind) for kind in _SINGULAR}


def _against_yard(register_map: RegisterMap, layout: Layout) -> Iterator[Problem]:
    owners: dict[tuple[str, str], Device] = {}
    strangers = 0
    for index, device in enumerate(register_map.devices):
        if owners.setdefault(("id", device.id), device) is not device:
            yield ("devices", index), f"duplicate id: another device is called {device.id!r}"
        if not device.points():
            yield ("devices", index), "nothing is mapped on this device"
        for key in ("pusher_speed_mps", "weather"):
            if getattr(device, key) and (owner := owners.setdefault((key, ""), device)) is not device:
                yield ("devices", index, key), f"already mapped on device {owner.id!r}"
        for kind, known in _yard_ids(layout).items():
            for item in getattr(device, kind):
                if item not in known:
                    strangers += 1
                    if strangers <= MAX_PROBLEMS_SHOWN:
                        yield ("devices", index, kind, item), unknown(_SINGULAR[kind], item, known)
                elif (owner := owners.setdefault((kind, item), device)) is not device:
                    yield ("devices", index, kind, item), f"already mapped on device {owner.id!r}"
        for item, points in device.retarders.items():
            stages = layout.retarders[item].type.top_stage if item in layout.retarders else None
            if stages and len(points.stage_flags) not in (0, stages):
                yield (
                    ("devices", index, "retarders", item),
                    f"it has {stages} stages, so it needs as many flags",
                )
        if not device.essential and (kinds := [kind for kind in _NEED_A_LIVE_LINK if getattr(device, kind)]):
            yield ("devices", index, "essential"), f"a device that carries {kinds[0]} must be essential"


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
