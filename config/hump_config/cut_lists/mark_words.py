"""What a piece of text says of how a wagon is to be handled."""

import re
import tomllib
from collections.abc import Iterable
from importlib.resources import files
from itertools import accumulate

from hump_config.cut_lists.spelling import key, keys, words
from hump_config.trains import Mark

_WORDS = tomllib.loads(files(__package__).joinpath("marks.toml").read_text("utf-8"))
YES, NO = keys(_WORDS["yes"]), keys(_WORDS["no"])
PHRASES: dict[str, Mark] = {key(text): mark for mark, texts in _WORDS["phrases"].items() for text in texts}
_NEGATIONS, _ALARMING_CODES = keys(_WORDS["negations"]), keys(_WORDS["alarming_codes"])
_CLAUSE_ENDS = re.compile(r"[,;:()/|\n]|(?<=[^\W\d]{2})[.!]| [-–—+] ")
_MOST_CLAUSES = 12
_LONGEST_CODE, _LONGEST_CODE_IN_CAPITALS, _LONGEST_CODE_WITH_DIGITS = 3, 4, 7


def _any_of(stems: Iterable[str], before: str = "") -> re.Pattern[str]:
    return re.compile(f"{before}(?:{'|'.join(sorted(keys(stems)))})")


_ABOUT_HUMPING = _any_of(_WORDS["about_humping"])
_ABOUT_HANDLING = _any_of(_WORDS["about_handling"], r"\b")
_ALARMING = _any_of(_WORDS["alarming_stems"], r"\b")
_MARK_HEADING = _any_of(_WORDS["mark_headings"], r"\b(?!признач|market)")


def clauses(text: str) -> list[str]:
    """The last of very many takes in the rest."""
    return [clause.strip() for clause in _CLAUSE_ENDS.split(text, _MOST_CLAUSES) if key(clause)]


def says_nothing(text: str) -> bool:
    return key(text) in NO or not text.strip("0., ")


def mentioned(text: str) -> set[Mark]:
    """The marks whose phrases stand anywhere among the words."""
    parts = words(text)
    joined = "".join(parts)
    if len(joined) < 3 or joined.isdigit():
        return set()
    edges = {0, *accumulate(map(len, parts))}
    return {
        mark
        for phrase, mark in PHRASES.items()
        if phrase in joined
        and any(joined.startswith(phrase, at) and at + len(phrase) in edges for at in edges)
    }


def is_about_humping(text: str) -> bool:
    return _ABOUT_HUMPING.search(" ".join(words(text))) is not None


def forbids(text: str) -> bool:
    parts = words(text.replace("'", "").replace("’", ""))
    return bool(_NEGATIONS.intersection(parts) or _ABOUT_HANDLING.search(" ".join(parts)))


def is_alarming(text: str) -> bool:
    parts = words(text)
    return bool(_ALARMING_CODES.intersection(parts) or _ALARMING.search(" ".join(parts)))


def speaks_of_a_mark(text: str) -> bool:
    """For titles, footers and other sheets, where ordinary words and abbreviations abound."""
    return bool(mentioned(text)) or is_alarming(text) or (is_about_humping(text) and forbids(text))


def may_restrict(text: str) -> bool:
    """Whether free text may forbid something, in words that are not known as a phrase."""
    return is_about_humping(text) or forbids(text) or is_alarming(text) or bool(mentioned(text) - {"careful"})


def is_short_code(text: str) -> bool:
    return all(map(_is_code_word, re.findall(r"[^\W_]+", text)))


def _is_code_word(word: str) -> bool:
    if not word.isalpha():
        return len(word) <= _LONGEST_CODE_WITH_DIGITS
    return len(word) <= (_LONGEST_CODE_IN_CAPITALS if word.isupper() else _LONGEST_CODE)


def heads_marks(title: str) -> bool:
    return _MARK_HEADING.search(" ".join(words(title))) is not None
