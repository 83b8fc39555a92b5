"""Recognising headings, units and wagon types, however they were typed."""

import tomllib
from collections.abc import Mapping
from importlib.resources import files

from hump_config.cut_lists import mark_words
from hump_config.cut_lists.spelling import key, keys, words


def _meanings(table: Mapping[str, list[str]]) -> dict[str, str]:
    return {key(spelling): meaning for meaning, spellings in table.items() for spelling in spellings}


_WORDS = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))
_COLUMNS: dict[str, str] = {**_meanings(_WORDS["columns"]), **mark_words.PHRASES}
_FILLERS = keys(_WORDS["fillers"])
_IN = keys(["in", "в", "у"])
_TOTALS = keys(_WORDS["totals"])
_DITTO = keys([*_WORDS["ditto"], '"', "''", "//", "〃", "»"])
_MOST_WORDS_OF_A_UNIT = 3
UNITS = _meanings(_WORDS["units"])
TYPES = _meanings(_WORDS["types"])


def heading(text: str) -> tuple[str | None, str | None]:
    """A column's meaning, and its unit if the heading gives one."""
    parts, unit = words(text[:200]), None
    if (whole := "".join(parts)) in _COLUMNS:
        return _COLUMNS[whole], None
    for size in range(min(_MOST_WORDS_OF_A_UNIT, len(parts) - 1), 0, -1):
        if unit := UNITS.get("".join(parts[-size:])):
            del parts[-size:]
            if parts[-1] in _IN:
                parts.pop()
            break
    meaning = _COLUMNS.get("".join(parts)) or _COLUMNS.get("".join(p for p in parts if p not in _FILLERS))
    return meaning, unit


def units_named(text: str) -> set[str]:
    return {UNITS[word] for word in words(text) if word in UNITS}


def is_known(text: str) -> bool:
    return (
        key(text) in TYPES
        or key(text) in mark_words.YES | mark_words.NO
        or heading(text)[0] not in (None, "ordinal")
    )


def is_total(text: str) -> bool:
    return next(iter(words(text)), "") in _TOTALS


def is_ditto(text: str) -> bool:
    return key(text) in _DITTO
