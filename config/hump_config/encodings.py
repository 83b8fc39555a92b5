"""Telling how a text file was saved."""

import codecs
import math
import re
import unicodedata
from dataclasses import dataclass

from hump_config.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
CODE_PAGES = ("windows-1251", "cp866", "koi8-u", "windows-1252")
_SAMPLE_BYTES = 4096
_SAMPLE_WORDS = 2000
# Ukrainian and Russian letters, commonest first.
_CYRILLIC = "оаеинтрсвлкіпмдуяызьгбчйхжшцюєїщфэёъґ"
_COMMON_SIGNS = "№°‰«»–—…“”„‘’±×·²\u00a0"


@dataclass(frozen=True, slots=True)
class DecodedText:
    text: str  # composed (NFC), with "\n" line ends and no byte-order mark
    encoding: str
    guessed: bool = False  # a code page, which nothing in the file declares


def decode_text(data: bytes, name: str, encoding: str | None = None) -> DecodedText:
    """The likeliest reading of the bytes."""
    return possible_readings(data, name, encoding)[0]


def possible_readings(data: bytes, name: str, encoding: str | None = None) -> list[DecodedText]:
    """One reading of a Unicode file; for any other, one per code page, the likeliest first."""
    if declared := _marked(data) or encoding or _unmarked_utf16(data):
        return [_decode_as(data, name, declared)]
    if b"\0" in data.rstrip(b"\0"):
        line = data[: data.index(b"\0")].count(b"\n") + 1
        raise InputError(f"{name}, line {line}: a zero byte; this is not a text file, or it is damaged")
    try:
        return [DecodedText(_tidy(data.decode("utf-8")), "utf-8")]
    except UnicodeDecodeError:
        pass
    lenient = data.decode("utf-8", "replace")
    if len(re.findall("[\u0400-\u04ff]{2}|[A-Za-z][à-ÿ]", lenient)) > lenient.count("\ufffd"):
        return [_decode_as(data, name, "utf-8")]  # damaged UTF-8: this names the line
    readings = [DecodedText(_tidy(data.decode(page, "replace")), page, True) for page in CODE_PAGES]
    return sorted(readings, key=lambda reading: -_plausibility(reading.text))


def unicode_form(opening: bytes) -> str | None:
    """The encoding that the first bytes give away: by a byte-order mark, or as UTF-16 by their zeros."""
    return _marked(opening) or _unmarked_utf16(opening)


def _marked(data: bytes) -> str | None:
    return next((codec for mark, codec in _MARKS if data.startswith(mark)), None)


def _decode_as(data: bytes, name: str, encoding: str) -> DecodedText:
    try:
        return DecodedText(_tidy(data.decode(encoding)), encoding)
    except LookupError:
        raise InputError(f"{name}: unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{name}, line {line}: not valid {encoding}; the file is damaged, or mixes two encodings"
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    # The high byte of a Latin or Cyrillic character is 0 or 4.
    sample = data[:_SAMPLE_BYTES]
    for codec, high, low in (
        ("utf-16-le", sample[1::2], sample[::2]),
        ("utf-16-be", sample[::2], sample[1::2]),
    ):
        if 0 in high and high.count(0) + high.count(4) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return codec
    return None


def _tidy(text: str) -> str:
    # DOS programs end a file with Ctrl-Z; joined files have a mark in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    return unicodedata.normalize("NFC", re.sub(r"\r+\n|\r", "\n", text))


def _plausibility(text: str) -> float:
    """Higher for text that looks like words: common letters, one alphabet, no capitals inside."""
    words = [word for word in re.findall(r"[A-Za-z\x80-\uffff]+", text) if not word.isascii()]
    return sum(map(_word_score, words[:_SAMPLE_WORDS]))


def _word_score(word: str) -> float:
    has_latin = re.search("[A-Za-z]", word) is not None
    score = 0.0
    for character in word.lower():
        if character in _CYRILLIC:
            score += -1 if has_latin else 3 - 0.8 * math.log1p(_CYRILLIC.index(character))
        elif character in _COMMON_SIGNS:
            score += 1
        elif "à" <= character <= "ÿ":
            score += 1 if has_latin else -1
        elif not character.isascii():
            score -= 3
    return score if word.islower() or word.isupper() or word.istitle() else score - len(word)
