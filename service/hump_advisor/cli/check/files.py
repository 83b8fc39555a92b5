"""What `check` does with each kind of file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hump_advisor.cli.check.kinds import FileKind
from hump_config.cut_lists import load_cut_list
from hump_config.errors import InputError
from hump_config.lacks import assumed_figures, lack_costs
from hump_config.layout import Layout
from hump_config.places import printable
from hump_config.register_map import Device
from hump_config.settings.file import Settings, load_settings
from hump_config.text_files import read_toml
from hump_config.yard import Yard
from hump_config.yard_file import bundled_yard_names, load_yard, yard_from_document, yard_path
from hump_config.yard_warnings import yard_warnings
from hump_hwio.devices import device_ids
from hump_hwio.register_maps.file import map_warnings, register_map_from_document
from hump_hwio.registers import plan_requests

_LIST_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".json")


@dataclass
class Checked:
    kind: FileKind
    layout: Layout
    lines: list[str]  # for a person
    facts: dict[str, Any]  # for a program
    warnings: list[str]
    devices: list[Device] = field(default_factory=list)


def check_file(file: str, kind: FileKind | None, yard: str | None, encoding: str | None) -> Checked:
    kind = kind or _kind_of(file, has_yard=yard is not None)
    if kind == FileKind.YARD:
        return _yard(file)
    if kind == FileKind.SETTINGS:
        return _settings(file, yard)
    if yard is None:
        what = "register map" if kind == FileKind.MAP else "cut list"
        raise InputError(f"{file}: a {what} is checked against its yard; give --yard")
    layout = Layout(load_yard(yard))
    return _map(file, layout) if kind == FileKind.MAP else _list(file, layout, encoding)


def _kind_of(file: str, has_yard: bool) -> FileKind:
    suffix = Path(file).suffix.lower()
    if file in bundled_yard_names():
        return FileKind.YARD
    if suffix in _LIST_SUFFIXES:
        return FileKind.LIST
    try:
        keys = set(read_toml(yard_path(file)).data)
    except InputError:
        if has_yard and suffix != ".toml":
            return FileKind.LIST
        raise
    of_yard, of_settings = set(Yard.model_fields), set(Settings.model_fields)
    scores = {
        FileKind.MAP: len(keys & {"devices"}),
        FileKind.YARD: len(keys & (of_yard - of_settings)),
        FileKind.SETTINGS: len(keys & (of_settings - of_yard)),
    }
    if not any(scores.values()):
        raise InputError(f"{file}: no key shows it to be a yard, settings or a register map; give --kind")
    return max(scores, key=lambda kind: scores[kind])


def _count(number: int, one: str, many: str | None = None) -> str:
    return f"{number} {one if number == 1 else many or one + 's'}"


def _range(values: list[float], digits: int) -> str:
    return " to ".join(dict.fromkeys(f"{value:.{digits}f}" for value in (min(values), max(values))))


def _yard(file: str) -> Checked:
    document = read_toml(yard_path(file))
    layout = Layout(yard_from_document(document))
    routes = layout.routes.values()
    heights_m = [-route.height_m(route.track.fill_from_m) for route in routes]
    lengths_m = [route.end_m - route.track.fill_from_m for route in routes]
    positions = ", ".join(sorted({str(retarder.position) for retarder in layout.retarders.values()}))
    told = ("track", "switch", "retarder")  # in lines of their own
    lines = [
        f"yard {layout.yard.name} can be used",
        f"{_count(len(routes), 'track')} of {_range(lengths_m, 0)} m, "
        f"{_count(len(layout.switches), 'switch', 'switches')}",
        f"the crest is {_range(heights_m, 2)} m above the start of the tracks",
        f"{_count(len(layout.retarders), 'retarder')} (positions: {positions or 'none'}), "
        f"{_count(len(layout.yard.skatemen), 'skateman', 'skatemen')}",
        ", ".join(_count(len(ids), kind) for kind, ids in device_ids(layout).items() if kind not in told),
        *lack_costs(layout),
        *assumed_figures(layout, document.data.get("retarder_types", {})),
    ]
    facts = {"yard": layout.yard.model_dump(mode="json")}
    return Checked(FileKind.YARD, layout, lines, facts, document.describe(yard_warnings(layout)))


def _map(file: str | Path, layout: Layout) -> Checked:
    document = read_toml(file)
    register_map = register_map_from_document(document, layout)
    lines = [f"the register map fits yard {layout.yard.name}"]
    requests = {device.id: list(map(str, plan_requests(device))) for device in register_map.devices}
    for device in register_map.devices:
        lines.append(
            f"{printable(device.id)} at {printable(device.host)}:{device.port}, unit {device.unit}: "
            f"{_count(len(device.points()), 'value')} in {_count(len(requests[device.id]), 'request')}"
        )
    facts = {"map": register_map.model_dump(mode="json", exclude_none=True), "requests": requests}
    warnings = document.describe(map_warnings(register_map, layout))
    return Checked(FileKind.MAP, layout, lines, facts, warnings, list(register_map.devices))


def _list(file: str, layout: Layout, encoding: str | None) -> Checked:
    listed = load_cut_list(file, layout, encoding=encoding)
    wagons = [wagon for cut in listed.cuts for wagon in cut.wagons]
    held = [printable(cut.id) for cut in listed.cuts if cut.must_not_roll]
    lines = [
        f"{_count(len(listed.cuts), 'cut')}, {_count(len(wagons), 'wagon')}, "
        f"{sum(wagon.mass_t for wagon in wagons):.1f} t, for yard {layout.yard.name}",
        f"no-hump cuts: {', '.join(held) or 'none'}",
        f"careful cuts: {', '.join(printable(cut.id) for cut in listed.cuts if cut.careful) or 'none'}",
        *listed.reading,
    ]
    facts = {"cuts": [cut.model_dump(mode="json", exclude_defaults=True) for cut in listed.cuts]}
    return Checked(FileKind.LIST, layout, lines, facts, list(listed.warnings))


def _settings(file: str, yard: str | None) -> Checked:
    """Also opens every file that `serve` would, but connects to nothing."""
    from hump_advisor.cli.wiring import calibrated_state
    from hump_hwio.driver_factory import open_drivers
    from hump_hwio.drivers.base import DriverContext
    from hump_hwio.mqtt_client import check_credentials

    settings = load_settings(file)
    of_yard = _yard(yard or settings.yard)
    layout, mqtt = of_yard.layout, settings.mqtt
    check_credentials(mqtt)
    calibrated_state(settings, layout.yard.name)
    links = open_drivers(settings.drivers, DriverContext(layout, float, print, mqtt, settings.limits)).links
    broker = "{}:{}".format(*mqtt.address) + (" with TLS" * mqtt.uses_tls if mqtt.host else ", embedded")
    lines = [
        "the settings can be used",
        f"broker: {printable(broker, 300)}",
        f"field links: {printable(', '.join(link.name for link in links), 500)}",
        *of_yard.lines,
    ]
    # A plugin's options may hold secrets that nothing marks as such.
    shown = settings.model_dump(mode="json", exclude={"drivers": {"__all__": {"options"}}})
    checked = Checked(FileKind.SETTINGS, layout, lines, {"settings": shown}, of_yard.warnings)
    for driver in settings.drivers:
        if driver.kind == "modbus":
            of_map = _map(driver.map, layout)
            checked.lines += of_map.lines
            checked.warnings += of_map.warnings
            checked.devices += of_map.devices
    return checked
