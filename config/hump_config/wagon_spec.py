"""Wagons as a command line gives them: `gondola:85:0.5 tank:26`."""

import math
from collections.abc import Mapping

from pydantic import ValidationError

from hump_config.errors import InputError
from hump_config.trains import MAX_WAGONS_PER_CUT, UNKNOWN_TYPE, Wagon
from hump_config.wagons import WagonType

MAX_RESISTANCE_N_PER_KN = 200.0


def parse_wagons(text: str, catalogue: Mapping[str, WagonType]) -> tuple[list[Wagon], list[float | None]]:
    """The wagons of `type:mass_t[:resistance]` items, and each one's basic resistance where it is given."""
    items = text.split()
    if not 1 <= len(items) <= MAX_WAGONS_PER_CUT:
        raise InputError(f"--wagons: give 1 to {MAX_WAGONS_PER_CUT} wagons, such as 'gondola:85:0.5 tank:26'")
    wagons: list[Wagon] = []
    resistances: list[float | None] = []
    for place, item in enumerate(items, start=1):
        where = f"--wagons, wagon {place} ({item!r})"
        type_name, *texts = item.split(":")
        if type_name not in catalogue and type_name != UNKNOWN_TYPE:
            raise InputError(f"{where}: unknown type; the known ones are {', '.join(sorted(catalogue))}")
        try:
            numbers = [float(number) for number in texts]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 2) or not all(map(math.isfinite, numbers)):
            raise InputError(f"{where}: write type:mass_t or type:mass_t:resistance")
        if not all(0 <= resistance <= MAX_RESISTANCE_N_PER_KN for resistance in numbers[1:]):
            raise InputError(f"{where}: the resistance must be 0 to {MAX_RESISTANCE_N_PER_KN:g} N/kN")
        try:
            wagons.append(Wagon(type=type_name, mass_t=numbers[0]))
        except ValidationError as error:
            raise InputError(f"{where}: mass_t: {error.errors()[0]['msg']}") from None
        resistances.append(numbers[1] if len(numbers) == 2 else None)
    return wagons, resistances
