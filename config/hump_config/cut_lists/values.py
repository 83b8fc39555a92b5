"""Reading one cell. Each function raises ValueError with the cause."""

import re
import unicodedata
from collections.abc import Collection, Mapping

from hump_config.cut_lists import mark_words, spelling, vocabulary
from hump_config.model_errors import unknown
from hump_config.places import printable

# The first of each is meant where no unit is given.
TONNES = {"t": 1.0, "kg": 0.001, "short_tons": 0.90718474, "long_tons": 1.0160469088, "lb": 0.00045359237}
METRES = {"m": 1.0, "mm": 0.001, "ft": 0.3048, "units_of_14_m": 14.0}
WHICH_TONS = "'tons' may be tonnes, short tons or long tons; write t, short tons or long tons"
_QUANTITY = re.compile(r"\+?([0-9][0-9 .,'’]*(?:[eE][+-]?[0-9]{1,2})?)\s*(\D*)")
_GROUPED = re.compile(r"([1-9]\d{0,2}([ .,'’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_WITH_EXPONENT = re.compile(r"([1-9])(?:[.,]([0-9]+))?[eE]\+([0-9]{1,2})")
_DIGITS_NEVER_ROUNDED = 3  # by the usual format, 0.00E+00
_WHOLE = re.compile(r"0*([0-9]{1,20})(?:[.,]0*)?")


def quantity(text: str, column_unit: str | None, units: Mapping[str, float]) -> float:
    """A mass in tonnes or a length in metres."""
    match = _QUANTITY.fullmatch(text)
    if not match:
        raise ValueError(f"'{printable(text)}' is not a positive number" if text else "it is empty")
    digits, suffix = match[1].strip(), match[2]
    unit = vocabulary.UNITS.get(spelling.key(suffix)) if suffix else column_unit or next(iter(units))
    if unit == "tons" and column_unit in units:
        unit = column_unit
    if unit == "tons":
        raise ValueError(WHICH_TONS)
    if unit is None or unit not in units:
        raise ValueError(f"'{printable(text)}' is not a number in {' or '.join(list(units)[:2])}")
    # 88,500 is 88.5 t whether it means tonnes or kilograms, and nothing weighs 88.5 kg.
    grouped = _GROUPED.fullmatch(digits)
    if grouped and (units[unit] < 0.01 or grouped[3] or grouped[2] not in ".,"):
        digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    try:
        return round(float(digits.replace(",", ".")) * units[unit], 6)
    except ValueError:
        raise ValueError(f"'{printable(text)}' is not a number") from None


def whole_number(text: str) -> int:
    if match := _WHOLE.fullmatch(text):
        return int(match[1])
    raise ValueError(f"'{printable(text)}' is not a whole number" if text else "it is empty")


def plain_id(text: str) -> str:
    """Without the decimals or the exponent that a spreadsheet gives to a number."""
    if text.isdecimal():
        return unicodedata.normalize("NFKC", text)
    if power := _WITH_EXPONENT.fullmatch(text):
        digits, count = power[1] + (power[2] or ""), int(power[3]) + 1
        if not digits[count:].strip("0") and (len(digits) >= count or count <= _DIGITS_NEVER_ROUNDED):
            return digits.ljust(count, "0")[:count]
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", text)


def track_id(text: str, tracks: Collection[str]) -> str:
    if text in tracks:
        return text
    if not text:
        raise ValueError("it is empty")
    wanted = _track_key(text)
    alike = [track for track in tracks if _track_key(track) == wanted]
    if len(alike) == 1:
        return alike[0]
    raise ValueError(unknown_track(text, tracks))


def unknown_track(text: str, tracks: Collection[str]) -> str:
    if all(track.isdigit() for track in tracks):
        # A near miss among numbers is no better a guess than any other.
        ids = sorted(tracks, key=lambda track: (len(track), track))
        return f"unknown track '{printable(text)}'; the yard has {len(ids)}, from {ids[0]} to {ids[-1]}"
    return unknown("track", text, tracks)


def _track_key(text: str) -> str:
    named = re.fullmatch(r"(\D+?)\s*([0-9].*)", text)
    if named and spelling.words(named[1]) and vocabulary.heading(named[1])[0] in ("track", "ordinal"):
        text = named[2]
    text = re.sub(r"^0+(?=[0-9])", "", plain_id(text))
    # Signs count: 1.2 and -12 are not track 12.
    return "".join(spelling.key(character) or character for character in text)


def wagon_type(text: str, catalogue: Mapping[str, object]) -> str | None:
    if text in catalogue:
        return text
    own = {spelling.key(name): name for name in catalogue}
    return own.get(spelling.key(text)) or vocabulary.TYPES.get(spelling.key(text))


def wagon_number(text: str) -> str:
    compact = re.sub(r"[ \-,.']", "", plain_id(text))
    return compact if compact.isdigit() or not compact else text


def yes_or_no(text: str) -> bool:
    folded = spelling.key(plain_id(text))
    if folded not in mark_words.YES | mark_words.NO:
        raise ValueError(f"'{printable(text)}' is not understood; write yes or no, or leave it empty")
    return folded in mark_words.YES
