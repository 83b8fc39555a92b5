"""Field events from the CSV export of a yard's own logger: one row an event."""

import csv
import json
import re
import unicodedata
from pathlib import Path
from typing import Any, get_args

from hump_advisor.recording.csv_cells import NUMBER_ENDINGS, Cells
from hump_config.cut_lists import load_cut_list
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_hwio.devices import DEVICE_KINDS, device_ids
from hump_hwio.events import Event, parse_event

_OTHER_NAMES = {
    "t": ("time", "timestamp", "datetime", "t_s", "time_s", "час", "время"),
    "date": ("дата",),
    "type": ("event", "kind", "тип"),
    "id": ("device", "tag", "sensor", "пристрій", "устройство"),
    "value": ("значення", "значение"),
    "speed_mps": ("speed_m_s",),
    "speed_kmh": ("speed_km_h",),
    "wind_mps": ("wind_m_s",),
}
_COLUMN = {other: name for name, others in _OTHER_NAMES.items() for other in others}
_VALUE_FIELD = {
    **{name: kind.value_field for name, kind in DEVICE_KINDS.items() if kind.value_field},
    "cut": "state",
    "train": "list",
}
_WORD_FIELDS = ("type", "position", "state", "occupied", "available", "closed")
_JSON_FIELDS = ("cuts", "skatemen", "train")
_NUMBER_FIELDS = {
    "speed_kmh",
    *(name for model in get_args(Event) for name in model.model_fields if name.endswith(NUMBER_ENDINGS)),
}
MOST_IGNORED_TYPES = 10
_OCCUPIED = {"occupied": "true", "clear": "false", "free": "false"}


def is_header(line: str) -> bool:
    columns = _columns(line)
    return "t" in columns and bool({"type", "id"} & set(columns))


def _delimiter(header: str) -> str:
    return max(",;\t|", key=header.count)


def _columns(header: str) -> list[str]:
    """`Speed (m/s)`, `speedMps` and `speed_mps` are one name."""
    cells = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell) for cell in _cells(header, _delimiter(header)))
    names = ("_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in cells)
    return [_COLUMN.get(name, name) for name in names]


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])]
    except csv.Error as error:
        raise InputError(str(error)) from None


class CsvEvents:
    def __init__(self, header: str, layout: Layout, folder: Path) -> None:
        self._delimiter = _delimiter(header)
        self._columns = _columns(header)
        self._values = Cells()
        self.ignored_types: set[str] = set()
        self._layout = layout
        self._folder = folder
        # The only device of a kind goes by the kind's name.
        self._types = {name: [name] for name, k in DEVICE_KINDS.items() if k.value_field and not k.in_layout}
        for kind, ids in device_ids(layout).items():
            for device_id in ids:
                self._types.setdefault(device_id, []).append(kind)

    def event(self, line: str) -> Event | None:
        cells = _cells(line, self._delimiter)
        if any(cells[len(self._columns) :]):
            raise InputError(
                f"more cells than the header's {len(self._columns)}; is a decimal comma unquoted?"
            )
        row: dict[str, Any] = {name: cell for name, cell in zip(self._columns, cells, strict=False) if cell}
        if not row:
            return None
        if "t" not in row:
            raise InputError("it has no time")
        row["t"] = self._values.time(
            unicodedata.normalize("NFKC", f"{row.get('date', '')} {row['t']}".strip())
        )
        kind = row["type"] = _plain(row.get("type", "")) or self._type_of(row.get("id", ""))
        if "value" in row and kind in _VALUE_FIELD:
            row.setdefault(_VALUE_FIELD[kind], row["value"])
        row = {name: self._typed(name, cell) for name, cell in row.items()}
        if row.get("speed_kmh") is not None:
            row["speed_mps"] = row["speed_kmh"] / 3.6
        if kind == "track":
            row.setdefault("occupied_from_m", None)
        if kind == "train" and "list" in row:
            row["cuts"] = load_cut_list(self._beside_the_log(row["list"]), self._layout).cuts
        event = parse_event(row)
        if event is None and len(self.ignored_types) < MOST_IGNORED_TYPES:
            self.ignored_types.add(kind[:40])
        return event

    def _typed(self, name: str, cell: Any) -> Any:
        if name in _JSON_FIELDS:
            try:
                return json.loads(cell)
            except (ValueError, RecursionError):
                raise InputError(f"{name}: cannot read {cell[:40]!r}") from None
        if name in _WORD_FIELDS:
            return _OCCUPIED.get(_plain(cell), _plain(cell))
        if name in _NUMBER_FIELDS:
            return None if _plain(cell) in ("null", "none") else self._values.number(name, _plain(cell))
        return cell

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


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).lower()
