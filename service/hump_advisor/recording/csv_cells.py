"""Numbers and times as loggers and spreadsheets write them."""

import re

from hump_advisor.recording.times import parse_timestamp
from hump_config.errors import InputError

DAY_S = 86_400
_NUMBER = re.compile(r"([+-]?[\d.,' ]*\d(?:e[+-]?\d{1,3})?) *(\D*)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ .,'])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
# By the ending of a field's name: the units that a cell may name, and their factors.
_UNITS = {
    "_mps": {"m/s": 1.0, "м/с": 1.0, "km/h": 1 / 3.6, "км/ч": 1 / 3.6, "км/год": 1 / 3.6},
    "_kmh": {"km/h": 1.0, "км/ч": 1.0, "км/год": 1.0},
    "_m": {"m": 1.0, "м": 1.0},
    "_t": {"t": 1.0, "т": 1.0},
    "_c": {"°c": 1.0, "°с": 1.0},
    "_deg": {"°": 1.0},
    "_s": {"s": 1.0, "с": 1.0},
    "stage": {},
    "power": {},
}
NUMBER_ENDINGS = tuple(_UNITS)


class Cells:
    """Reads the cells of one file in order, since an earlier cell may tell what a later one means."""

    def __init__(self) -> None:
        self._grouping: dict[str, str] = {}  # by field: the mark that it was seen to group thousands with
        self._time_of_day_s = 0.0

    def number(self, field: str, cell: str) -> float:
        """1,202 is a fraction, unless an earlier cell of the field, such as 1,200.5, grouped with commas."""
        units = next(units for ending, units in _UNITS.items() if field.endswith(ending))
        match = _NUMBER.fullmatch(cell.lower().replace("−", "-"))
        if match and (not match[2] or match[2] in units):
            digits = match[1]
            if grouped := _GROUPED.fullmatch(digits):
                mark = grouped[1]
                if grouped[2] or grouped[3] or mark not in ".," or self._grouping.get(field) == mark:
                    self._grouping[field], digits = mark, digits.replace(mark, "")
            try:
                return float(digits.replace(",", ".")) * units.get(match[2], 1.0)
            except ValueError:
                pass
        raise InputError(f"{field}: cannot read {cell[:40]!r}")

    def time(self, cell: str) -> float:
        """A time of day with no date gives seconds from the first midnight."""
        if match := _TIME_OF_DAY.fullmatch(cell):
            seconds = 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))
            days = round((self._time_of_day_s - seconds) / DAY_S) if self._time_of_day_s else 0
            self._time_of_day_s = seconds + DAY_S * days
            return self._time_of_day_s
        try:
            return self.number("t_s", cell)
        except InputError:
            return parse_timestamp(cell)
