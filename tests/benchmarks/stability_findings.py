"""The published findings on stability beside the model's, and how far each assumed value moves them."""

import argparse

import numpy as np

from hump_advisor.forecast.stability.trial import stage_forces_kn, static_stages
from hump_advisor.physics.wheel_loads import RAIL, SHOE, SQUEEZE
from hump_advisor.studies.stability import stability_curves
from hump_config.layout import Layout
from hump_config.trains import Wagon
from hump_config.yard_file import load_yard
from tests.support.stability import PAPER_CUT, SETTINGS, body_of, caps_of, changed, in_state, side_wind

BAD_WIND_MPS = 15.0
SECOND_POSITION = slice(2, 4)
RANGES = {
    "slack_m": (0.03, 0.1),
    "gear_stiffness_kn_per_m": (10_000, 40_000),
    "gear_absorption": (0.5, 0.9),
    "frame_stiffness_kn_per_m": (40_000, 170_000),
    "climb_time_s": (0.02, 0.2),
    "side_play_m": (0.025, 0.05),
    "coupler_length_m": (0.8, 1.0),
    "coupler_offset_m": (0.05, 0.15),
    "high_friction_factor": (1.0, 1.5),
    "flange_friction": (0.15, 0.35),
    "flange_angle_deg": (55, 70),
    "rim_wear_m": (0.0, 0.06),
    "side_drag": (0.9, 1.5),
    "dynamic_share": ((0.04, 0.08, 0.12), (0.12, 0.24, 0.36)),
}


def least(layout, cut, bad, stage=4, settings=SETTINGS, ceiling=None):
    """[kind, wagon] and each wagon's push on track 1; by default braked up to the static bound."""
    body, route = body_of(cut), in_state(layout.routes["1"], "degree_4" if bad else "good")
    if ceiling is None:
        ceiling = static_stages(body, body.wagon_mass_t, route, settings.stability)
    curves = stability_curves(layout, route, body, side_wind(BAD_WIND_MPS * bad), settings, ceiling)
    return curves.coefficients[stage].min(axis=1), curves.push_kn[stage].max(axis=0)


def paper_case(layout, bad, settings=SETTINGS):
    """The second wagon while only the first is braked, at stage 4 on the second position."""
    ceiling = np.zeros((5, len(PAPER_CUT)), dtype=np.int64)
    ceiling[SECOND_POSITION, 0] = 4
    values, push_kn = least(layout, PAPER_CUT, bad, settings=settings, ceiling=ceiling)
    return values[RAIL, 1], values[SQUEEZE, 1], push_kn[1]


def shoe_loss(layout, cut, stage=2):
    """The share of permissible shoe force that bad conditions take: from good ones, and from the static."""
    body = body_of(cut)
    climb_kn = stage_forces_kn(layout.routes["1"], SETTINGS.stability)[1, :, stage].max()
    static = body.wagon_mass_t.min() * 9.81 / 8 / climb_kn
    good, bad = (least(layout, cut, state, stage)[0][SHOE].min() for state in (False, True))
    return 1 - bad / good, 1 - bad / static


def free_rolling(layout):
    cuts = [[Wagon(type=name, mass_t=kind.tare_t)] for name, kind in layout.catalogue.items()]
    return min(least(layout, cut, True, stage=0)[0][RAIL].min() for cut in [*cuts, PAPER_CUT, "HHHHCHHHHH"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="Leave out the sensitivities.")
    quick, layout = parser.parse_args().quick, Layout(load_yard("reference-32"))
    print(f"Free rolling, bad conditions (published: never lost): least K_rail {free_rolling(layout):.2f}")
    print("Least K_rail, good and bad conditions (published: lost only by light wagons in mixed cuts)")
    for cut in ("E", "H", "E" * 10, "H" * 10, PAPER_CUT):
        good, bad = (least(layout, cut, state)[0][RAIL] for state in (False, True))
        print(f"  {cut:10} {good.min():.2f} {bad.min():.2f} at wagon {bad.argmin() + 1}")
    print("Second wagon of heavy, light, 8 heavy (published: K_rail 0)")
    for bad in (False, True):
        print(
            "  {}: K_rail {:.2f}, squeeze {:.2f}, push {:.0f} kN".format(
                ("good", "bad")[bad], *paper_case(layout, bad)
            )
        )
    print("Loss of permissible shoe force, from good conditions and from static (published: 10 % and 25 %)")
    for cut in ("H", "E", "HHHH", "EEEE", "HEH"):
        print("  {:10} {:.0%} {:.0%}".format(cut, *shoe_loss(layout, cut)))
    if quick:
        return

    def row(settings):
        rail, squeeze, push_kn = paper_case(layout, True, settings)
        shoe = least(layout, "E", True, 2, settings, np.full((5, 1), 2))[0][SHOE, 0]
        cap = caps_of(PAPER_CUT, layout.routes["1"], settings=settings).stage[SECOND_POSITION, 0].min()
        return f"{push_kn:.0f}", f"{rail:.2f}", f"{squeeze:.2f}", f"{shoe:.2f}", str(cap)

    print("| Setting | Default | Tried | Push, kN | K_rail | Squeeze | K_shoe | Cap |")
    print("| none changed | | |", " | ".join(row(SETTINGS)), "|")
    for name, ends in RANGES.items():
        cells = map(" / ".join, zip(*(row(changed(**{name: end})) for end in ends), strict=True))
        default = getattr(SETTINGS.stability, name)
        print(f"| `{name}` | {default} | {ends[0]} / {ends[1]} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
