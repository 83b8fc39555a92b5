"""Whether listed wagons can be real, and their tracks exist."""

from collections.abc import Iterable, Mapping

from hump_config.cut_lists.report import Report
from hump_config.cut_lists.table import Row
from hump_config.cut_lists.values import unknown_track
from hump_config.layout import Layout
from hump_config.model_errors import unknown
from hump_config.places import printable
from hump_config.trains import Cut
from hump_config.wagons import STAND_IN_TYPE, WagonType

# Assumed: tares of one type differ by less than a quarter, and no hump takes heavier axles.
LEAST_SHARE_OF_TARE = 0.75
MAX_AXLE_LOAD_T = 32.5
_LIKELY_KILOGRAMS = 5000
_USUAL_MOST_AXLE_LOAD_T = 26.0  # assumed: the 25 t that European and 1520 mm lines allow, and some overload


def check_cuts(cuts: Iterable[Cut], layout: Layout, name: str) -> tuple[str, ...]:
    """The checks of a cut list, for cuts that came in a message. Raises InputError, or returns warnings."""
    report = Report(name)
    numbers: set[str] = set()
    for cut in cuts:
        place = f"cut {printable(cut.id)}"
        if cut.track not in layout.tracks:
            report.refuse(Row(place, ()), None, unknown_track(cut.track, layout.tracks))
        for count, wagon in enumerate(cut.wagons, 1):
            row = Row(f"{place}, wagon {count}", ())
            with report.at(row, None):
                check_mass(wagon.mass_t, wagon.type, wagon.axles, layout.catalogue, wagon.tare_t)
            if wagon.type not in layout.catalogue:
                report.warn(row, None, unknown_type(wagon.type, layout.catalogue))
            if wagon.number and (doubt := number_doubt(wagon.number, numbers)):
                report.warn(row, None, doubt)
    report.raise_problems()
    return report.warnings


def check_mass(
    mass_t: float,
    type_name: str,
    axles: int | None,
    catalogue: Mapping[str, WagonType],
    own_tare_t: float | None = None,
) -> None:
    wagon_type = catalogue.get(type_name) or min(catalogue.values(), key=lambda known: known.tare_t)
    axles = axles or catalogue.get(type_name, catalogue[STAND_IN_TYPE]).axles
    tare_t = own_tare_t or wagon_type.tare_t * min(1, axles / wagon_type.axles)
    if mass_t >= _LIKELY_KILOGRAMS:
        raise ValueError(f"{mass_t:g} t a wagon: is it in kilograms? Give tonnes, or put kg in the heading")
    if mass_t > MAX_AXLE_LOAD_T * axles:
        raise ValueError(
            f"{mass_t:g} t is too much for a wagon of {axles} axles: is it the whole cut's mass? "
            "Then give the number of wagons; or give the wagon's axles"
        )
    if mass_t < LEAST_SHARE_OF_TARE * tare_t:
        raise ValueError(
            f"{mass_t:g} t a wagon is far below its tare of about {tare_t:g} t: "
            "is it the cargo's mass? Give the gross mass"
        )


def least_share_t(total_t: float, count: int, axles: int, *, metric: bool) -> float:
    """The least that one wagon of a row can weigh: what is left when all the others are full."""
    is_usual = metric and total_t <= _USUAL_MOST_AXLE_LOAD_T * axles * count
    return round(
        total_t - (count - 1) * axles * (_USUAL_MOST_AXLE_LOAD_T if is_usual else MAX_AXLE_LOAD_T), 6
    )


def unknown_type(text: str, catalogue: Mapping[str, WagonType]) -> str:
    cause = unknown("wagon type", text, catalogue) if text else "no wagon type"
    return f"{cause} (it rolls as a {STAND_IN_TYPE}, and is capped as the worst type)"


def number_doubt(number: str, seen: set[str]) -> str | None:
    """Adds the number to those seen."""
    if number in seen:
        return f"wagon {printable(number)} is listed twice"
    seen.add(number)
    if not (number.isascii() and number.isdigit() and len(number) in (8, 12)):
        return f"'{printable(number)}' is not a wagon number of 8 or 12 digits"
    if (expected := check_digit(number[:-1])) != number[-1]:
        return f"the check digit of wagon {number} is wrong: the other digits give {expected}"
    return None


def check_digit(digits: str) -> str:
    """Luhn's: from the right, every other digit is doubled, and all the digits are summed."""
    products = (int(digit) * (2 - place % 2) for place, digit in enumerate(reversed(digits)))
    return str(-sum(product // 10 + product % 10 for product in products) % 10)
