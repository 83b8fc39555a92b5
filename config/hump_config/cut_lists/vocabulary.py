"""Recognising headings, wagon types and marks, however they were typed."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from importlib.resources import files

# Typists mix Latin and Cyrillic look-alikes, and old code pages lack some Ukrainian letters.
_LOOK_ALIKES = str.maketrans("abcehikmoptxyёєїґ", "авсенікмортхуееіг")


def words(text: str) -> list[str]:
    folded = unicodedata.normalize("NFKC", text.replace("№", " no ")).casefold()
    folded = re.sub(r"(?<=[а-я])\?(?=[а-я])", "і", folded)
    return re.findall(r"[^\W_]+", folded.translate(_LOOK_ALIKES))


def key(text: str) -> str:
    """What is left when case, spaces and punctuation are set aside. Signs alone stay as they are."""
    return "".join(words(text)) or text.strip().strip("-–—")


def _keys(spellings: Iterable[str]) -> frozenset[str]:
    return frozenset(map(key, spellings))


def _meanings(table: Mapping[str, list[str]]) -> dict[str, str]:
    return {key(spelling): meaning for meaning, spellings in table.items() for spelling in spellings}


_WORDS = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))
_COLUMNS = _meanings({**_WORDS["columns"], "no_hump": _WORDS["marks"]["no_hump"]})
_FILLERS = _keys(_WORDS["fillers"])
_IN = _keys(["in", "в", "у"])
_TOTALS = _keys(_WORDS["totals"])
_DITTO = _keys([*_WORDS["ditto"], '"', "''", "//", "〃", "»"])
_ABOUT_HUMPING = _keys(_WORDS["marks"]["about_humping"])
UNITS = _meanings(_WORDS["units"])
TYPES = _meanings(_WORDS["types"])
YES = _keys(_WORDS["marks"]["yes"])
NO = _keys(_WORDS["marks"]["no"])
NO_HUMP = _keys(_WORDS["marks"]["no_hump"])
CAREFUL = _keys(_WORDS["columns"]["careful"])


def heading(text: str) -> tuple[str | None, str | None]:
    """A column's meaning, and its unit if the heading gives one."""
    parts, unit = words(text[:200]), None
    if len(parts) > 1 and parts[-1] in UNITS:
        unit = UNITS[parts.pop()]
        if parts[-1] in _IN:
            parts.pop()
    meaning = _COLUMNS.get("".join(parts)) or _COLUMNS.get("".join(p for p in parts if p not in _FILLERS))
    return meaning, unit


def is_known(text: str) -> bool:
    return key(text) in TYPES or key(text) in YES | NO or heading(text)[0] not in (None, "ordinal")


def is_total(text: str) -> bool:
    return next(iter(words(text)), "") in _TOTALS


def is_ditto(text: str) -> bool:
    return key(text) in _DITTO


def has_phrase(text: str, phrases: frozenset[str]) -> bool:
    """Whether one of the text's clauses is such a phrase, and no more."""
    return any(key(clause) in phrases for clause in (text, *re.split(r"[,;.:!()/\n]", text)))


def mentions_no_hump(text: str) -> bool:
    parts = words(text)
    runs = ("".join(parts[start : start + size]) for start in range(len(parts)) for size in range(1, 5))
    return any(run in NO_HUMP for run in runs)


def is_about_humping(text: str) -> bool:
    return any(stem in word for word in words(text) for stem in _ABOUT_HUMPING)
