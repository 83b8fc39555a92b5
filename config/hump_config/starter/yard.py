"""A plausible yard from a few figures. Every dimension is assumed, and is there to be corrected."""

import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import accumulate, pairwise
from string import ascii_lowercase
from typing import Any, NamedTuple

from hump_config.errors import InputError
from hump_config.model_errors import unknown
from hump_config.starter import levelling
from hump_config.yard import Yard
from hump_config.yard_file import load_yard, yard_from_data

Profile = Sequence[tuple[float, float]]  # (length_m, grade)

_EQUIPMENT_FROM = "reference-32"
_USUAL_ROWS = {1: ("KZ-5", 2), 2: ("KZ-5", 2), 3: ("RNZ-2M-x3", 1)}
_APPROACH = ((70.0, 0.0), (44.0, -12.0), (6.0, -4.0))
_STEEP_GRADES = (25.0, 35.0, 45.0)  # by the number of positions that can take the speed out again
_MASTER_M, _RETARDER_JOINT_M, _LEAST_LEVELLED_TRACK_M = 48.0, 1.025, 150.0
_SHORTEST_CIRCUIT_M = 9.0
_POINTS_PITCH_M, _FOULING_M = 24.0, 32.0
_TURNOUT_DEG, _TURNOUT_M, _CURVE_M_PER_DEG = 4.73, 16.5, 2.5
_TRACK_SPACING_M, _END_RISE_M = 5.3, 100.0
_TRACKS_PER_SKATEMAN = 4

HEADING = """A first description of the yard. Its dimensions are typical ones, not yours:
correct them from your drawings, then run `hump-advisor check FILE --plot yard.png`.
Positions are metres from the crest, negative before it. Grades are per mille, positive downhill."""
NOTES = {
    "name": "Appears in MQTT topics.",
    "azimuth_deg": "The compass direction in which cuts roll.",
    "humping": "The locomotive follows a new speed after reaction_s. A stop lasts at least min_pause_s.",
    "uncoupling": "A person pulls the pins: the train's top speed, and his least time between two pins.",
    "limits": "The least interval between cuts at a switch or retarder, and the highest speeds.",
    "sensors": "Mean delays of circuit edges, radar noise, and the step of the track-fill reading.\n"
    'absent = ["pusher", "track", "weather", "switch", "retarder"] names the signals that the yard lacks.',
    "retarder_types": "Take these from the maker's data: they decide how hard a light wagon may be braked.",
    "rated_height_m": "The energy height taken from a 92 t four-axle wagon at the top stage.",
    "shoe_force_kn": "One figure for each stage.",
    "dead_s": "After a command nothing moves for dead_s; the force arrives after apply_s or release_s.",
    "skatemen": "The default crew. Skates are used only on these tracks.",
    "segments": "Segments form a tree, and the first is its root. Each ends in a switch or is a track.",
    "profile": "[length_m, grade] pairs. Their lengths add up to the segment's.",
    "curves": "Include each turnout's own angle.",
    "retarders": "Position 1 is the master, 2 the group and 3 the park position.",
    "circuits": "Occupied while an axle is in the span. A span past the points covers both branches.",
    "radars": "Each reports the furthest-down cut in its span.",
    "weighers": "Leave this out if there is none.",
    "switch": "Its points are at the segment's end. Cuts on the two branches can touch short of fouling_m.",
    "track": "Fill is measured from fill_from_m. offset_m is the sideways place, negative to the left.",
}


def retarder_catalogue() -> dict[str, dict[str, Any]]:
    return tomllib.loads(files("hump_config").joinpath("retarder_types.toml").read_text("utf-8"))


class RetarderRow(NamedTuple):
    """The retarders of one position, one after another."""

    type_name: str
    figures: Mapping[str, Any]  # as in a yard file
    units: int

    @property
    def pitch_m(self) -> float:
        return float(self.figures["length_m"] + _RETARDER_JOINT_M)

    @property
    def length_m(self) -> float:
        return self.units * self.pitch_m - _RETARDER_JOINT_M


@dataclass(frozen=True, slots=True)
class Figures:
    name: str
    tracks: int
    bundles: int | Sequence[int]  # how many, or the tracks of each
    positions: frozenset[int]
    track_length_m: float = 800.0
    azimuth_deg: float = 0.0
    profile: Profile = ()  # from the crest; its last grade runs on to the end of the tracks
    levels: levelling.Levelling | None = None  # in place of the profile and the track length
    retarders: Mapping[int, RetarderRow] = field(default_factory=dict)  # by position, where not the usual
    absent: Sequence[str] = ()  # event types, and "weigher"

    @property
    def rows(self) -> dict[int, RetarderRow]:
        catalogue = retarder_catalogue()
        usual = {at: RetarderRow(name, catalogue[name], units) for at, (name, units) in _USUAL_ROWS.items()}
        return {at: self.retarders.get(at, usual[at]) for at in sorted(self.positions)}

    @property
    def retarder_types(self) -> dict[str, Mapping[str, Any]]:
        return {row.type_name: row.figures for row in self.rows.values()}


def starter_yard(figures: Figures) -> Yard:
    """Counted bundles are as equal as can be. Each position is equally far down on every route."""
    equipment = load_yard(_EQUIPMENT_FROM).model_dump(mode="json")
    segments = _Tree(figures)
    tracks = [str(number + 1) for number in range(figures.tracks)]
    for name in figures.levels.tracks if figures.levels else ():
        if name not in tracks:
            raise InputError(f"the survey: {unknown('track', name, tracks)}")
    crew = [
        {
            "id": f"K{first // _TRACKS_PER_SKATEMAN + 1}",
            "tracks": tracks[first : first + _TRACKS_PER_SKATEMAN],
        }
        for first in range(0, len(tracks), _TRACKS_PER_SKATEMAN)
    ]
    own = {
        "name": figures.name,
        "azimuth_deg": figures.azimuth_deg,
        "retarder_types": figures.retarder_types,
        "sensors": equipment["sensors"] | {"absent": [name for name in figures.absent if name != "weigher"]},
        "skatemen": [] if 3 in figures.positions else crew,
        "segments": segments.all,
    }
    return yard_from_data(equipment | own, "the yard from these figures")


def _levels(branches: int) -> int:
    return (branches - 1).bit_length()


def _span(name: str, from_m: float, to_m: float) -> dict[str, Any]:
    return {"id": name, "from_m": round(from_m, 1), "to_m": round(to_m, 1)}


def _curve(from_m: float, length_m: float, left_deg: float) -> dict[str, Any]:
    ends = {"from_m": round(from_m, 1), "to_m": round(from_m + length_m, 1)}
    return {**ends, "angle_deg": round(abs(left_deg), 2), "turn": "left" if left_deg > 0 else "right"}


class _Tree:
    def __init__(self, figures: Figures) -> None:
        self._figures, self._rows = figures, figures.rows
        self._counts: Counter[str] = Counter()
        self.all: list[dict[str, Any]] = []
        if isinstance(figures.bundles, int):
            edges = [-(-figures.tracks * index // figures.bundles) for index in range(figures.bundles + 1)]
        else:
            edges = [0, *accumulate(figures.bundles)]
        self._row_m = {position: round(row.length_m) for position, row in self._rows.items()}
        bundles = [range(first + 1, end + 1) for first, end in pairwise(edges)]
        to_bundles, to_tracks = _levels(len(bundles)), _levels(max(map(len, bundles)))
        self._first_points_m = _MASTER_M + self._row_m[1] + 14 if 1 in figures.positions else 32.0
        self._bundle_points_m = self._first_points_m + to_bundles * _POINTS_PITCH_M
        self._group_m = self._bundle_points_m + 12
        if 2 in figures.positions:
            self._bundle_points_m = self._group_m + self._row_m[2] + 15
        last_points_m = self._bundle_points_m + (to_tracks - 1) * _POINTS_PITCH_M
        longest_curve_m = (to_bundles + to_tracks) * _TURNOUT_DEG * _CURVE_M_PER_DEG
        self._park_m = float(round(last_points_m + max(67, 23 + longest_curve_m)))
        self._fill_m = self._park_m + (self._row_m[3] + 29 if 3 in figures.positions else 15)
        self._profile = [*_APPROACH, *(figures.profile or self._usual_profile())]
        self._add(bundles, -sum(length_m for length_m, _ in _APPROACH), (), starts_bundle=len(bundles) == 1)

    def _usual_profile(self) -> Profile:
        positions = self._figures.positions
        braked_to_m = _MASTER_M + self._row_m[1] + 6 if 1 in positions else 34
        braked_to_m = self._group_m + self._row_m[2] + 4 if 2 in positions else braked_to_m
        ends = [
            (6.0, 15.0),
            (34.0, _STEEP_GRADES[len(positions - {3})]),
            (braked_to_m, 12.0),
            (self._fill_m - 15, 1.5),
            (self._fill_m + self._figures.track_length_m - _END_RISE_M, 0.6),
            (self._fill_m + self._figures.track_length_m, -2.0),
        ]
        return [(to_m - from_m, grade) for (from_m, _), (to_m, grade) in pairwise([(0.0, 0.0), *ends])]

    def _pieces(self, from_m: float, to_m: float, track_id: str | None) -> list[tuple[float, float]]:
        if levels := self._figures.levels:
            points = levels.along(track_id, from_m)
            if points[-1][0] < to_m - 0.01:
                what = f"track {track_id}" if track_id else "the descent"
                raise InputError(
                    f"the survey of {what} ends {points[-1][0]:g} m past the crest; it must reach {to_m:g} m"
                )
            return levelling.profile(points, from_m, to_m)
        pieces, start_m = [], -sum(length_m for length_m, _ in _APPROACH)
        for count, (length_m, grade) in enumerate(self._profile, 1):
            end_m = start_m + length_m if count < len(self._profile) else to_m
            if (within_m := round(min(end_m, to_m) - max(start_m, from_m), 3)) > 0:
                pieces.append((within_m, grade))
            start_m = end_m
        return pieces

    def _next(self, prefix: str) -> str:
        self._counts[prefix] += 1
        return f"{prefix}-{self._counts[prefix]}"

    def _add(
        self, bundles: Sequence[range], start_m: float, turns: tuple[int, ...], starts_bundle: bool
    ) -> str:
        """The segment that leads to these tracks, and all below it. `turns` has 1 for left, -1 for right."""
        first, last = bundles[0][0], bundles[-1][-1]
        name = "lead" if not turns else f"T{first}" if first == last else f"T{first}-{last}"
        segment: dict[str, Any] = {"id": name, "curves": [], "retarders": [], "circuits": [], "radars": []}
        self.all.append(segment)
        if turns:
            segment["curves"].append(_curve(start_m, _TURNOUT_M, turns[-1] * _TURNOUT_DEG))
        else:
            weighers = [] if "weigher" in self._figures.absent else [{"id": "W1", "at_m": -60}]
            segment |= {"start_m": start_m, "weighers": weighers}
            segment["circuits"].append(_span("C-crest", -12, -0.6))
            self._brake(segment, 1, _MASTER_M)
        if starts_bundle:
            self._brake(segment, 2, self._group_m)
        if first == last:
            end_m = self._track(segment, first, start_m, sum(turns))
        else:
            end_m = self._bundle_points_m if starts_bundle else start_m + _POINTS_PITCH_M
            end_m = max(end_m, self._first_points_m)
            self._switch(segment, bundles, end_m, turns)
        segment["profile"] = self._pieces(start_m, end_m, str(first) if first == last else None)
        return name

    def _switch(
        self, segment: dict[str, Any], bundles: Sequence[range], points_m: float, turns: tuple[int, ...]
    ) -> None:
        name = self._next(f"S{len(turns) + 1}")
        segment["circuits"].append(_span(f"C-{name}", points_m - 6, points_m + 5.4))
        switch = {"id": name, "circuit": f"C-{name}", "throw_s": 0.6, "fouling_m": points_m + _FOULING_M}
        if between_bundles := len(bundles) > 1:
            middle = (len(bundles) + 1) // 2
            halves = (bundles[:middle], bundles[middle:])
        else:
            middle = (len(bundles[0]) + 1) // 2
            halves = ([bundles[0][:middle]], [bundles[0][middle:]])
        for side, turn, half in zip(("left", "right"), (1, -1), halves, strict=True):
            switch[side] = self._add(half, points_m, (*turns, turn), between_bundles and len(half) == 1)
        segment["switch"] = switch

    def _track(self, segment: dict[str, Any], number: int, start_m: float, left_turns: int) -> float:
        if back_deg := -left_turns * _TURNOUT_DEG:
            segment["curves"].append(_curve(start_m + 18, abs(back_deg) * _CURVE_M_PER_DEG, back_deg))
        segment["circuits"].append(_span(f"C-T{number}", self._park_m - 31, self._park_m - 18.5))
        seen_to_m = self._park_m + self._row_m.get(3, 11) + 19
        segment["radars"].append(_span(f"V3-{number}", self._park_m - 25, seen_to_m))
        if 3 in self._rows:
            self._lay_row(segment, f"R3-{number}", 3, self._park_m)
        segment["track"] = {
            "id": str(number),
            "fill_from_m": self._fill_m,
            "skate_thrower_m": self._fill_m,
            "offset_m": round((number - (self._figures.tracks + 1) / 2) * _TRACK_SPACING_M, 2),
        }
        if levels := self._figures.levels:
            return max(levels.along(str(number), start_m)[-1][0], self._fill_m + _LEAST_LEVELLED_TRACK_M)
        return self._fill_m + self._figures.track_length_m

    def _brake(self, segment: dict[str, Any], position: int, from_m: float) -> None:
        if position in self._rows:
            self._lay_row(segment, self._next(f"R{position}"), position, from_m)
            to_m = from_m + self._row_m[position] + 7
            segment["radars"].append(_span(self._next(f"V{position}"), from_m - 18, to_m))

    def _lay_row(self, segment: dict[str, Any], name: str, position: int, from_m: float) -> None:
        """Units that are shorter than a wagon's base share one circuit, which no wagon then straddles."""
        row = self._rows[position]
        length_m = row.figures["length_m"]
        shared = length_m < _SHORTEST_CIRCUIT_M
        if shared:
            segment["circuits"].append(_span(f"C-{name}", from_m - 0.5, from_m + row.length_m + 0.5))
        for place in range(row.units):
            unit = name + ascii_lowercase[place] * (row.units > 1)
            at_m, circuit = round(from_m + place * row.pitch_m, 3), f"C-{name if shared else unit}"
            if not shared:
                segment["circuits"].append(_span(circuit, at_m - 0.5, at_m + length_m + 0.5))
            segment["retarders"].append(
                {"id": unit, "type": row.type_name, "position": position, "from_m": at_m, "circuit": circuit}
            )
