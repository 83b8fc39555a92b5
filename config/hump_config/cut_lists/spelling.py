"""Setting aside how a word was typed."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# Typists mix Latin and Cyrillic look-alikes, and old code pages lack some Ukrainian letters.
_LOOK_ALIKES = str.maketrans("abcehikmoptxyёєїґ", "авсенікмортхуееіг", "\u00ad\u200c\u200d\u2060\ufeff")
_LOST_LETTER = re.compile(r"(?<=[а-я])\?(?=[а-я])")
_WORD = re.compile(r"[^\W_]+")


def words(text: str) -> list[str]:
    return list(_words(text))


@lru_cache(maxsize=256)  # many questions are asked of each cell in turn
def _words(text: str) -> tuple[str, ...]:
    folded = unicodedata.normalize("NFKC", text.replace("№", " no ")).casefold()
    return tuple(_WORD.findall(_LOST_LETTER.sub("і", folded).translate(_LOOK_ALIKES)))


def key(text: str) -> str:
    """What is left when case, spaces and punctuation are set aside. Signs alone stay as they are."""
    return "".join(words(text)) or text.strip().strip("-–—")


def keys(spellings: Iterable[str]) -> frozenset[str]:
    return frozenset(map(key, spellings))
