"""Cut lists as JSON: the `train` event's form, or an array of rows."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import Field

from hump_config.base import Id, MessageModel
from hump_config.cut_lists import mark_words, vocabulary
from hump_config.cut_lists.table import MAX_COLUMNS, MAX_ROWS, Table, cell_text, tidy_rows
from hump_config.encodings import DecodedText
from hump_config.errors import InputError
from hump_config.places import printable
from hump_config.text_files import Document, parse_json

_Record = tuple[str, dict[str, Any]]
_SUMS_OF_A_CUT = ("mass", "gross", "cargo", "tare", "count", "length", "axles")


class _JsonTrain(MessageModel):
    id: Id | None = None
    head_m: float | None = Field(None, ge=-20_000, le=2_000)


def read_json(reading: DecodedText, name: str) -> Table:
    data = parse_json(reading.text, name).data
    train = _JsonTrain()
    if isinstance(data, dict) and isinstance(data.get("train"), dict):
        _refuse_stray_marks(data, "train", name)
        data = data["train"]
    if isinstance(data, dict):
        train = Document(name, data).validate(_JsonTrain)
        list_key = next((key for key in ("cuts", "wagons", "rows") if key in data), "cuts")
        _refuse_stray_marks(data, list_key, name)
        data = data.get(list_key)
    if not isinstance(data, list):
        raise InputError(f"{name}: a JSON cut list is an array, or an object with an array under 'cuts'")
    if not 0 < len(data) <= MAX_ROWS:
        raise InputError(f"{name}: the list has {len(data)} items; it needs from 1 to {MAX_ROWS}")
    records = list(_records(data, name))
    keys = list(dict.fromkeys(key for _, record in records for key in record))
    if len(keys) > MAX_COLUMNS:
        raise InputError(f"{name}: more than {MAX_COLUMNS} different keys")
    rows = ((place, [_flat(record.get(key)) for key in keys]) for place, record in records)
    return Table(
        tidy_rows([("keys", keys)], name) + tidy_rows(rows, name),
        f"JSON, in {reading.encoding}",
        train_id=train.id,
        head_m=train.head_m,
    )


def _flat(value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(item, str | int) for item in value):
        return ", ".join(map(str, value))
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _refuse_stray_marks(table: dict[str, Any], list_key: str, name: str) -> None:
    for key, value in table.items():
        if key != list_key and value and mark_words.mentioned(f"{key} {_flat(value)}"):
            raise InputError(f"{name}, {printable(key)}: a no-hump mark belongs on its cut or wagon")


def _records(items: list[Any], name: str) -> Iterator[_Record]:
    cut_ids: set[str] = set()
    for count, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError(f"{name}, item {count}: should be an object, for a cut or a wagon")
        wagons_key = next(
            (k for k, v in item.items() if isinstance(v, list) and _meaning(k) == "count"), None
        )
        if wagons_key is None:
            yield f"item {count}", item
            continue
        id_key = next((key for key in item if _meaning(key) == "cut"), None)
        id_key = id_key or next((key for key in item if _meaning(key) == "ordinal"), "")
        cut_id = cell_text(item.get(id_key)) or str(count)
        place = f"cut {printable(cut_id)}"
        if cut_id in cut_ids:
            raise InputError(f"{name}, item {count}: cut id '{printable(cut_id)}' is used twice")
        cut_ids.add(cut_id)
        if not item[wagons_key] or not all(isinstance(wagon, dict) and wagon for wagon in item[wagons_key]):
            raise InputError(f"{name}, {place}: its wagons should be one or more objects")
        shared = {k: v for k, v in item.items() if k != id_key and _meaning(k) not in _SUMS_OF_A_CUT}
        for number, wagon in enumerate(item[wagons_key], 1):
            # A key that cut and wagon both have gets two columns, so that neither hides the other.
            own = {f"{key} " if key in shared else key: value for key, value in wagon.items()}
            yield f"{place}, wagon {number}", {**shared, **own, "cut": cut_id}


def _meaning(key: str) -> str | None:
    return vocabulary.heading(key)[0]
