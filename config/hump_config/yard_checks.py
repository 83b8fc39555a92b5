"""What makes a yard impossible: a broken tree, unknown ids, and things that cannot be where they are."""

from collections.abc import Iterator
from itertools import pairwise

from hump_config.layout import Layout, Route
from hump_config.model_errors import unknown
from hump_config.places import KeyPath
from hump_config.text_files import Problem
from hump_config.yard import MAX_ROUTE_M, Segment, Span, Yard

TOLERANCE_M = 0.051  # positions are commonly rounded to a decimetre
MAX_DEVICES = 4096
MAX_RETARDERS_PER_ROUTE = 64
_DESCENT_CHECKED_M = 30.0


def yard_problems(yard: Yard) -> list[Problem]:
    """Why the yard cannot be used. Geometry is looked at only once the tree is sound."""
    problems = [*_repeated_ids(yard), *_unknown_ids(yard), *_segment_ends(yard)] or list(_broken_tree(yard))
    if problems:
        return problems
    layout = Layout(yard)
    for index, segment in enumerate(yard.segments):
        problems += [(("segments", index, *path), cause) for path, cause in _misplaced(segment, layout)]
    paths = {(kind, item_id): path for kind, item_id, path in named_items(yard)}
    for route in layout.all_routes.values():
        problems += _along_route(route, paths)
    return list(dict.fromkeys(problems))


def named_items(yard: Yard) -> Iterator[tuple[str, str, KeyPath]]:
    """The kind, id and place in the file of everything that has an id."""
    for index, skateman in enumerate(yard.skatemen):
        yield "skateman", skateman.id, ("skatemen", index)
    for index, segment in enumerate(yard.segments):
        yield "segment", segment.id, ("segments", index)
        for key, held in segment:
            if isinstance(held, tuple):
                for number, item in enumerate(held):
                    if hasattr(item, "id"):
                        yield key.removesuffix("s"), item.id, ("segments", index, key, number)
            elif hasattr(held, "id"):
                yield key, held.id, ("segments", index, key)


def _repeated_ids(yard: Yard) -> Iterator[Problem]:
    seen: set[tuple[str, str]] = set()
    for kind, item_id, path in named_items(yard):
        if (kind, item_id) in seen:
            yield path, f"duplicate id: another {kind} is called {item_id!r}"
        seen.add((kind, item_id))
    if len(seen) > MAX_DEVICES:
        yield (), f"{len(seen)} segments and devices: a yard may have at most {MAX_DEVICES}"


def _unknown_ids(yard: Yard) -> Iterator[Problem]:
    known: dict[str, dict[str, None]] = {"segment": {}, "circuit": {}, "track": {}}
    for kind, item_id, _ in named_items(yard):
        known.setdefault(kind, {})[item_id] = None
    for number, name in enumerate(yard.sensors.unreported_retarders):
        if name not in (retarders := known.get("retarder", {})):
            yield ("sensors", "unreported_retarders", number), unknown("retarder", name, retarders)
    known["retarder type"] = dict.fromkeys(yard.retarder_types)
    missing = [(path, kind, name) for path, kind, name in _references(yard) if name not in known[kind]]
    for count, (path, kind, name) in enumerate(missing):
        # The search for a near miss is slow, and only the first few are shown.
        yield path, unknown(kind, name, known[kind]) if count < 20 else f"unknown {kind} {name!r}"


def _references(yard: Yard) -> Iterator[tuple[KeyPath, str, str]]:
    for index, skateman in enumerate(yard.skatemen):
        for track in skateman.tracks:
            yield ("skatemen", index, "tracks"), "track", track
    for index, segment in enumerate(yard.segments):
        if switch := segment.switch:
            yield ("segments", index, "switch", "left"), "segment", switch.left
            yield ("segments", index, "switch", "right"), "segment", switch.right
            yield ("segments", index, "switch", "circuit"), "circuit", switch.circuit
        for number, retarder in enumerate(segment.retarders):
            yield ("segments", index, "retarders", number, "type"), "retarder type", retarder.type
            if retarder.circuit:
                yield ("segments", index, "retarders", number, "circuit"), "circuit", retarder.circuit


def _segment_ends(yard: Yard) -> Iterator[Problem]:
    if yard.segments[0].start_m is None:
        yield ("segments", 0), "the first segment is the root, and needs start_m"
    for index, segment in enumerate(yard.segments):
        if segment.switch and segment.track:
            yield ("segments", index), "a segment ends in a switch or is a track, not both"
        elif not segment.switch and not segment.track:
            yield ("segments", index), "a dead end: a segment needs a switch or a track"


def _broken_tree(yard: Yard) -> Iterator[Problem]:
    index_of = {segment.id: index for index, segment in enumerate(yard.segments)}
    reached_by = {yard.segments[0].id: ""}
    pending: list[tuple[str, ...]] = [(yard.segments[0].id,)]
    while pending:
        trail = pending.pop()
        index = index_of[trail[-1]]
        if not (switch := yard.segments[index].switch):
            continue
        for side, branch in (("left", switch.left), ("right", switch.right)):
            path = ("segments", index, "switch", side)
            if branch in trail:
                yield path, f"a loop: switch {switch.id!r} leads back to segment {branch!r}"
            elif branch in reached_by:
                yield path, f"switch {reached_by[branch]!r} already leads to {branch!r}; routes cannot rejoin"
            else:
                reached_by[branch] = switch.id
                pending.append((*trail, branch))
    for segment_id, index in index_of.items():
        if segment_id not in reached_by:
            yield ("segments", index), "unreachable: no route from the first segment leads here"


def _misplaced(segment: Segment, layout: Layout) -> Iterator[Problem]:
    start_m = layout.segment_start_m[segment.id]
    end_m = start_m + segment.length_m
    outside = f"outside its segment, which runs from {start_m:g} to {end_m:g} m"
    # A train stands on the level track before the root, so sensors may be there too.
    sensors_from_m = -MAX_ROUTE_M if segment is layout.yard.segments[0] else start_m

    def within(position_m: float, least_m: float = start_m) -> bool:
        return least_m - TOLERANCE_M <= position_m <= end_m + TOLERANCE_M

    if segment.start_m is not None and abs(step_m := segment.start_m - start_m) > TOLERANCE_M:
        fault = f"{'a gap' if step_m > 0 else 'an overlap'} of {abs(step_m):g} m"
        yield ("start_m",), f"{fault}: the segment before ends at {start_m:g} m; only the root needs start_m"
    if end_m > MAX_ROUTE_M:
        yield ("profile",), f"ends {end_m:g} m from the crest; the limit is {MAX_ROUTE_M} m"
    for key in ("curves", "conditions", "circuits", "radars"):
        spans: tuple[Span, ...] = getattr(segment, key)
        for number, span in enumerate(spans):
            if span.to_m < sensors_from_m - TOLERANCE_M or span.from_m > end_m + TOLERANCE_M:
                yield (key, number), f"{span.from_m:g} to {span.to_m:g} m is {outside}"
    for number, weigher in enumerate(segment.weighers):
        if not within(weigher.at_m, sensors_from_m):
            yield ("weighers", number, "at_m"), f"{weigher.at_m:g} m is {outside}"
    for number, retarder in enumerate(layout.retarders[r.id] for r in segment.retarders):
        if not (within(retarder.from_m) and within(retarder.to_m)):
            yield ("retarders", number), f"{retarder.from_m:g} to {retarder.to_m:g} m reaches {outside}"
        elif retarder.from_m < 0:
            yield ("retarders", number), f"{retarder.from_m:g} m is before the crest"
        elif (own := retarder.circuit) and (own.to_m <= retarder.from_m or own.from_m >= retarder.to_m):
            cause = f"circuit {own.id!r} ({own.from_m:g} to {own.to_m:g} m) covers no part of the retarder"
            yield ("retarders", number, "circuit"), cause
    if switch := segment.switch:
        if switch.fouling_m <= end_m:
            yield ("switch", "fouling_m"), f"{switch.fouling_m:g} m must be past the points, at {end_m:g} m"
        own = layout.circuits[switch.circuit]
        if not own.from_m - TOLERANCE_M <= end_m <= own.to_m + TOLERANCE_M:
            cause = f"circuit {own.id!r} ({own.from_m:g} to {own.to_m:g} m) does not cover the points"
            yield ("switch", "circuit"), f"{cause}, which the profile puts at {end_m:g} m"
    for key in ("fill_from_m", "skate_thrower_m"):
        position_m = getattr(segment.track, key, None)
        if position_m is not None and not within(position_m, max(start_m, 0)):
            yield ("track", key), f"{position_m:g} m is {outside if position_m >= 0 else 'before the crest'}"


def _along_route(route: Route, paths: dict[tuple[str, str], KeyPath]) -> Iterator[Problem]:
    first_end_m = route.turnouts[0].points_m if route.turnouts else route.end_m
    if not route.start_m <= 0 < first_end_m:
        cause = f"the crest (0 m) is not on the first segment ({route.start_m:g} to {first_end_m:g} m)"
        yield ("segments", 0, "start_m"), cause
    elif route.height_m(_DESCENT_CHECKED_M) >= 0:
        yield (
            ("segments", 0, "profile"),
            "the track does not fall after the crest; grades are positive downhill",
        )
    if len(route.retarders) > MAX_RETARDERS_PER_ROUTE:
        cause = f"{len(route.retarders)} retarders on one route; the limit is {MAX_RETARDERS_PER_ROUTE}"
        yield paths["track", route.track.id], cause
    for earlier, later in pairwise(route.retarders):
        path = paths["retarder", later.id]
        if later.from_m < earlier.to_m - TOLERANCE_M:
            yield (
                path,
                f"overlaps retarder {earlier.id!r}, which runs from {earlier.from_m:g} to {earlier.to_m:g} m",
            )
        elif later.position < earlier.position:
            yield path, f"position {later.position} comes after {earlier.id!r} of position {earlier.position}"
    on_route = {circuit.id for circuit in route.circuits}
    owned = [("switch", t.switch.id, t.circuit) for t in route.turnouts]
    for kind, owner, circuit in [*owned, *(("retarder", r.id, r.circuit) for r in route.retarders)]:
        if circuit and circuit.id not in on_route:
            yield (*paths[kind, owner], "circuit"), f"circuit {circuit.id!r} is on another route"
