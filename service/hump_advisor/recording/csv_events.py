"""Field events from the CSV export of a yard's own logger: one row an event."""

import csv
import json
from pathlib import Path
from typing import Any

from hump_advisor.recording.times import parse_timestamp
from hump_config.cut_lists import load_cut_list
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_hwio.events import Event, parse_event

_OTHER_NAMES = {
    "t": ("time", "timestamp", "datetime", "t_s", "time_s", "час", "время"),
    "date": ("дата",),
    "type": ("event", "kind", "тип"),
    "id": ("device", "tag", "sensor", "пристрій", "устройство"),
    "value": ("значення", "значение"),
}
_COLUMN = {other: name for name, others in _OTHER_NAMES.items() for other in others}
_VALUE_FIELD = {
    "circuit": "occupied",
    "radar": "speed_mps",
    "pusher": "speed_mps",
    "retarder": "stage",
    "switch": "position",
    "weigher": "axle_load_t",
    "track": "occupied_from_m",
    "cut": "state",
    "train": "list",
}
_NUMBER_ENDINGS = ("_m", "_mps", "_kmh", "_t", "_c", "_deg", "stage", "power")
_WORD_FIELDS = ("type", "position", "state", "occupied", "available", "closed")
_JSON_FIELDS = ("cuts", "skatemen", "train")
_OCCUPIED = {"occupied": "true", "clear": "false", "free": "false"}


class CsvEvents:
    def __init__(self, header: str, layout: Layout, folder: Path) -> None:
        self._delimiter = max(",;\t", key=header.count)
        names = (cell.strip().lower() for cell in self._cells(header))
        self._columns = [_COLUMN.get(name, name) for name in names]
        if "t" not in self._columns or not {"type", "id"} & set(self._columns):
            raise InputError("expected JSON lines, or a CSV header with 't' (or 'time') and 'type' or 'id'")
        self._layout = layout
        self._folder = folder
        self._types: dict[str, list[str]] = {"pusher": ["pusher"]}
        devices: dict[str, Any] = {
            "circuit": layout.circuits,
            "radar": layout.radars,
            "retarder": layout.retarders,
            "switch": layout.switches,
            "weigher": layout.weighers,
            "track": layout.routes,
        }
        for kind, ids in devices.items():
            for device_id in ids:
                self._types.setdefault(device_id, []).append(kind)

    def event(self, line: str) -> Event | None:
        cells = zip(self._columns, self._cells(line), strict=False)
        row: dict[str, Any] = {name: cell.strip() for name, cell in cells if cell.strip()}
        if not row:
            return None
        row["t"] = parse_timestamp(f"{row.get('date', '')} {row.get('t', '')}")
        kind = row["type"] = row.get("type", "").lower() or self._type_of(row.get("id", ""))
        if "value" in row and kind in _VALUE_FIELD:
            row.setdefault(_VALUE_FIELD[kind], row["value"])
        for name, cell in list(row.items()):
            row[name] = _typed(name, cell)
        if row.get("speed_kmh") is not None:
            row["speed_mps"] = row["speed_kmh"] / 3.6
        if kind == "track":
            row.setdefault("occupied_from_m", None)
        if kind == "train" and "list" in row:
            row["cuts"] = load_cut_list(self._beside_the_log(row["list"]), self._layout).cuts
        return parse_event(row)

    def _cells(self, line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=self._delimiter), [])
        except csv.Error as error:
            raise InputError(str(error)) from None

    def _type_of(self, device_id: str) -> str:
        kinds = self._types.get(device_id, [])
        if len(kinds) != 1:
            raise InputError(
                f"{device_id[:64]!r} names {len(kinds) or 'no'} devices of the yard: give a type"
            )
        return kinds[0]

    def _beside_the_log(self, name: str) -> Path:
        if Path(name).name != name or "\0" in name:
            raise InputError(f"list {name[:64]!r}: give the name of a file in the log's own folder")
        return self._folder / name


def _typed(name: str, cell: Any) -> Any:
    try:
        if name in _JSON_FIELDS:
            return json.loads(cell)
        if name.endswith(_NUMBER_ENDINGS):
            return None if cell.lower() in ("null", "none") else float(cell.replace(",", "."))
    except (ValueError, RecursionError):
        raise InputError(f"{name}: cannot read {cell[:40]!r}") from None
    if name == "occupied":
        return _OCCUPIED.get(cell.lower(), cell)
    return cell.lower() if name in _WORD_FIELDS else cell
