"""The energy balance of a rolling cut, in v². The kernels step the same equation cell by cell."""

from typing import TypeVar

from hump_advisor.physics.body import Floats

Length = TypeVar("Length", float, Floats)


def v2_per_n_per_kn(gravity_mps2: float, length_m: Length) -> Length:
    """What a force of 1 N/kN adds to v² over a length: 2 g′ s / 1000."""
    return 2e-3 * gravity_mps2 * length_m


def gained_v2(
    gravity_mps2: float,
    length_m: Length,
    drop_mm: Length,
    turn: Length,
    resistance_n_per_kn: float,
    v2: float,
) -> Length:
    """Δv² = 2 g′ (drop − w s − turn · v²) / 1000, at a typical `v2` over the stretch.

    `turn` is the switch and curve loss of the stretch, in mm for each (m/s)².
    """
    return v2_per_n_per_kn(gravity_mps2, drop_mm - resistance_n_per_kn * length_m - turn * v2)
