"""Where light retarders could stand, and the yard that a choice of them makes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count

from hump_config.errors import InputError
from hump_config.layout import PARK_POSITION, Layout, Route
from hump_config.model_errors import unknown
from hump_config.yard import Circuit, Radar, Retarder, RetarderType, Segment, Yard

SLOT_M = 6.25  # published second-hand, as are the heights and the entry speed
LIGHT_HEIGHTS_M = {"RNZ-2M": 0.45, "PNZ-1": 0.26, "RNZ-2": 0.35}
_RADAR_LEAD_M, _RADAR_TRAIL_M = 20.0, 8.0


@dataclass(frozen=True)
class Slot:
    """A track section with its own circuit; the retarder lies in its middle."""

    id: str
    segment: str
    from_m: float
    to_m: float


def retarder_type(yard: Yard, name: str, beam_m: float) -> RetarderType:
    """One of the yard's own types, or a light one; a light one's stages and lags are assumed."""
    if name in yard.retarder_types:
        return yard.retarder_types[name]
    if name not in LIGHT_HEIGHTS_M:
        raise InputError(unknown("retarder type", name, [*LIGHT_HEIGHTS_M, *yard.retarder_types]))
    return RetarderType(
        length_m=beam_m,
        rated_height_m=LIGHT_HEIGHTS_M[name],
        shoe_force_kn=(30, 60, 90, 120),
        shoe_height_m=0.09,
        max_entry_speed_mps=6.0,
        dead_s=0.2,
        apply_s=0.7,
        release_s=0.6,
    )


def without_retarders(yard: Yard) -> Yard:
    layout = Layout(yard)
    switch_circuits = {switch.circuit for switch in layout.switches.values()}
    gone = {r.circuit.id for r in layout.retarders.values() if r.circuit} - switch_circuits
    segments = tuple(
        s.model_copy(update={"retarders": (), "circuits": tuple(c for c in s.circuits if c.id not in gone)})
        for s in yard.segments
    )
    return yard.model_copy(update={"segments": segments, "retarder_types": {}})


def park_span_m(route: Route) -> tuple[float, float]:
    """The room for park retarders: from where they now start, or else from the last curve, to the track."""
    end_m = route.track.fill_from_m
    leaf_m = route.turnouts[-1].switch.fouling_m if route.turnouts else end_m / 2
    clear_m = max([leaf_m, end_m - 40, *(c.to_m for c in route.curves if c.to_m < end_m)]) + 1
    return min((r.from_m for r in route.park_retarders), default=clear_m), end_m


def find_slots(
    layout: Layout, from_m: float, slot_m: float, turnout_m: float, most: int | None
) -> list[Slot]:
    """Pack slots into the straight track from `from_m` to the yard's furthest switch, clear of turnouts.

    With `most`, the longest route keeps that many, spread evenly, and the others their share.
    """
    by_segment: dict[str, list[Slot]] = {}
    last_switch_m = max((t.points_m for r in layout.routes.values() for t in r.turnouts), default=math.inf)
    for route in layout.routes.values():
        end_m = min(last_switch_m, park_span_m(route)[0] - 1)
        taken = [(c.from_m, c.to_m) for c in route.curves]
        taken += [(t.circuit.from_m, max(t.circuit.to_m, t.points_m + turnout_m)) for t in route.turnouts]
        for segment in (layout.segments[name] for name in route.segment_ids if name not in by_segment):
            start_m = layout.segment_start_m[segment.id]
            starts = _packed(max(start_m, from_m), min(start_m + segment.length_m, end_m), taken, slot_m)
            by_segment[segment.id] = [
                Slot(f"{segment.id[:56]}.{k}", segment.id, round(x, 3), round(x + slot_m, 3))
                for k, x in enumerate(starts, start=1)
            ]
    routes = [[slot for name in r.segment_ids for slot in by_segment[name]] for r in layout.routes.values()]
    longest = max(map(len, routes))
    kept = longest if most is None else min(most, longest)
    ranks = {round(k * (longest - 1) / max(kept - 1, 1)) for k in range(kept)}
    return list(dict.fromkeys(slot for slots in routes for rank, slot in enumerate(slots) if rank in ranks))


def _packed(from_m: float, to_m: float, taken: list[tuple[float, float]], slot_m: float) -> list[float]:
    starts: list[float] = []
    for begins_m, ends_m in [*sorted(taken), (to_m, to_m)]:
        fitting = math.floor((min(begins_m, to_m) - from_m) / slot_m + 1e-9)
        starts += [from_m + k * slot_m for k in range(fitting)]
        from_m = max(from_m, ends_m)
    return starts


def equipped_yard(
    yard: Yard,
    slots: Iterable[Slot],
    park_units: Mapping[str, int],
    types: Mapping[int, tuple[str, RetarderType]],
) -> Yard:
    """The yard with new retarders in place of its own. `types` has those of the descent (1) and the park (3).

    Retarders in the upper part of the descent make position 1, and the rest position 2. A track's park
    retarders are worked as one. Each retarder gets a circuit, and a radar unless one already looks at it.
    """
    layout, bare, slots = Layout(yard), without_retarders(yard), list(slots)
    name, kind = types[1]
    second_from_m = max((slot.to_m for slot in slots), default=0.0) / 2
    used_types = {name: kind} if slots else {}
    added: dict[str, list[tuple[Retarder, float, float]]] = {}
    for slot in slots:
        from_m = round((slot.from_m + slot.to_m - kind.length_m) / 2, 3)
        position = 1 if slot.from_m < second_from_m else 2
        retarder = Retarder(id=slot_retarder_id(slot), type=name, position=position, from_m=from_m)
        added.setdefault(slot.segment, []).append((retarder, slot.from_m, slot.to_m))
    name, kind = types[PARK_POSITION]
    for track, units in park_units.items():
        if units:
            route, group = layout.routes[track], f"{name[:58]}-x{units}"
            sizes = {"length_m": units * kind.length_m, "rated_height_m": units * kind.rated_height_m}
            used_types[group] = kind.model_copy(update={key: round(size, 3) for key, size in sizes.items()})
            from_m = park_span_m(route)[0]
            retarder = Retarder(
                id=_topic_safe(f"P-{track}"), type=group, position=PARK_POSITION, from_m=from_m
            )
            segment = max(
                (s for s in route.segment_ids if layout.segment_start_m[s] <= from_m),
                key=layout.segment_start_m.__getitem__,
            )
            added.setdefault(segment, []).append(
                (retarder, from_m - 1, round(from_m + sizes["length_m"] + 1, 3))
            )
    taken = {c.id for s in bare.segments for c in s.circuits} | {
        r.id for s in bare.segments for r in s.radars
    }
    segments = tuple(_with(s, layout, added.get(s.id, []), taken) for s in bare.segments)
    return bare.model_copy(update={"segments": segments, "retarder_types": used_types})


def slot_retarder_id(slot: Slot) -> str:
    return _topic_safe(f"L-{slot.id}")


def _topic_safe(name: str) -> str:
    return "_".join(name.split())[:64]


def _with(
    segment: Segment, layout: Layout, added: list[tuple[Retarder, float, float]], taken: set[str]
) -> Segment:
    def fresh(name: str) -> str:
        new = next(n for k in count() if (n := f"{name[:60]}{k or ''}") not in taken)
        taken.add(new)
        return new

    retarders, circuits, radars = [], list(segment.circuits), list(segment.radars)
    for retarder, from_m, to_m in added:
        circuits.append(Circuit(id=fresh(f"C-{retarder.id}"), from_m=from_m, to_m=to_m))
        retarders.append(retarder.model_copy(update={"circuit": circuits[-1].id}))
    unseen = [(a, b) for _, a, b in added if not any(r.from_m <= a and b <= r.to_m for r in segment.radars)]
    spans: list[list[float]] = []
    for from_m, to_m in sorted(unseen):
        if not spans or from_m - _RADAR_LEAD_M > spans[-1][1]:
            spans.append([max(from_m - _RADAR_LEAD_M, layout.segment_start_m[segment.id], 0.0), to_m])
        spans[-1][1] = to_m + _RADAR_TRAIL_M
    radars += [Radar(id=fresh(f"V-{segment.id}"), from_m=round(a, 3), to_m=round(b, 3)) for a, b in spans]
    changes = {"retarders": tuple(retarders), "circuits": tuple(circuits), "radars": tuple(radars)}
    return segment.model_copy(update=changes)
