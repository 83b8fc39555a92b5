"""A yard's tree unrolled into one route for each hump lead and sorting track. Geometry only: no physics."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Final, Literal

from hump_config.yard import (
    Circuit,
    Condition,
    Curve,
    Radar,
    RetarderType,
    Segment,
    Switch,
    Track,
    Weigher,
    Yard,
)

Side = Literal["left", "right"]
PARK_POSITION: Final = 3


@dataclass(frozen=True, slots=True)
class PlacedRetarder:
    id: str
    position: int
    from_m: float
    to_m: float
    type: RetarderType
    circuit: Circuit | None

    @property
    def is_park(self) -> bool:
        """In a sorting track, and not on the descent."""
        return self.position == PARK_POSITION


@dataclass(frozen=True, slots=True)
class Turnout:
    """A switch as one route takes it."""

    switch: Switch
    points_m: float
    side: Side
    circuit: Circuit


@dataclass(frozen=True, eq=False)
class Route:
    """Everything between the start of one lead and the end of one track, in order of position."""

    lead: str  # the id of its first segment
    track: Track
    segment_ids: tuple[str, ...]
    start_m: float
    end_m: float
    profile: tuple[tuple[float, float], ...]  # (length_m, grade) from start_m
    curves: tuple[Curve, ...]
    conditions: tuple[Condition, ...]
    turnouts: tuple[Turnout, ...]
    retarders: tuple[PlacedRetarder, ...]
    circuits: tuple[Circuit, ...]
    radars: tuple[Radar, ...]
    weighers: tuple[Weigher, ...]

    @cached_property
    def fouling_m(self) -> float:
        """A tail past this point is clear of every other route."""
        return max((turnout.switch.fouling_m for turnout in self.turnouts), default=0.0)

    @property
    def descent_retarders(self) -> tuple[PlacedRetarder, ...]:
        return tuple(retarder for retarder in self.retarders if not retarder.is_park)

    @property
    def park_retarders(self) -> tuple[PlacedRetarder, ...]:
        return tuple(retarder for retarder in self.retarders if retarder.is_park)

    def height_m(self, position_m: float) -> float:
        """Of the rail, above the crest."""
        height_m, from_m = 0.0, self.start_m
        for length_m, grade in self.profile:
            to_m = from_m + length_m
            run_m = min(max(position_m, from_m), to_m) - min(max(0.0, from_m), to_m)
            height_m -= grade * run_m / 1000
            from_m = to_m
        return height_m

    def parting(self, other: "Route") -> Turnout | None:
        """The switch at which the other route leaves this one; None for the same track."""
        pairs = zip(self.turnouts, other.turnouts, strict=False)
        return next((mine for mine, theirs in pairs if mine.side != theirs.side), None)


class Layout:
    """Routes by lead and track, and tracks and devices by id. The yard must have passed its checks."""

    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        self.catalogue = yard.catalogue
        self.segments = {segment.id: segment for segment in yard.segments}
        self.circuits = {c.id: c for segment in yard.segments for c in segment.circuits}
        self.radars = {r.id: r for segment in yard.segments for r in segment.radars}
        self.weighers = {w.id: w for segment in yard.segments for w in segment.weighers}
        self.switches = {s.switch.id: s.switch for s in yard.segments if s.switch}
        self.retarders = {
            r.id: PlacedRetarder(
                r.id,
                r.position,
                r.from_m,
                r.from_m + yard.retarder_types[r.type].length_m,
                yard.retarder_types[r.type],
                self.circuits[r.circuit] if r.circuit else None,
            )
            for segment in yard.segments
            for r in segment.retarders
        }
        self.absent: frozenset[str] = frozenset(yard.sensors.absent)
        self.unreported_retarders = frozenset(
            self.retarders if "retarder" in self.absent else yard.sensors.unreported_retarders
        )
        self.segment_start_m: dict[str, float] = {}
        self.leads = (yard.segments[0].id,)
        self.all_routes = {(r.lead, r.track.id): r for lead in self.leads for r in self._unrolled(lead)}
        self._routes_by_lead = {
            lead: {track: route for (start, track), route in self.all_routes.items() if start == lead}
            for lead in self.leads
        }
        self.routes = self.routes_from(self.leads[0])
        self.tracks = {route.track.id: route.track for route in self.all_routes.values()}
        self.track_end_m = {route.track.id: route.end_m for route in self.all_routes.values()}

    def reports(self, event_type: str, device_id: str = "") -> bool:
        """Is this device supposed to send events?"""
        unreported = event_type == "retarder" and device_id in self.unreported_retarders
        return not (unreported or event_type in self.absent)

    def routes_from(self, lead: str) -> dict[str, Route]:
        """By track. `routes` holds those of the first lead."""
        return self._routes_by_lead[lead]

    def tracks_through(self, segment_id: str) -> frozenset[str]:
        return frozenset(r.track.id for r in self.all_routes.values() if segment_id in r.segment_ids)

    def tracks_fouled(self, route: Route, tail_m: float) -> frozenset[str]:
        """The tracks whose routes share or foul the place of a vehicle whose tail is there."""
        partings = ((track, route.parting(other)) for track, other in self.routes_from(route.lead).items())
        return frozenset(track for track, at in partings if at is None or tail_m < at.switch.fouling_m)

    def _unrolled(self, lead: str) -> Iterator[Route]:
        """From left to right. Notes where each segment on the way begins."""
        root = self.segments[lead]
        pending: list[tuple[list[Segment], list[Turnout], float]] = [([root], [], root.start_m or 0.0)]
        while pending:
            path, turnouts, start_m = pending.pop()
            segment = path[-1]
            self.segment_start_m[segment.id] = start_m
            end_m = start_m + segment.length_m
            if segment.track:
                yield self._route(segment.track, path, turnouts, end_m)
            elif switch := segment.switch:
                branches: tuple[tuple[Side, str], ...] = (("right", switch.right), ("left", switch.left))
                for side, branch in branches:
                    turnout = Turnout(switch, end_m, side, self.circuits[switch.circuit])
                    pending.append(([*path, self.segments[branch]], [*turnouts, turnout], end_m))

    def _route(self, track: Track, path: list[Segment], turnouts: list[Turnout], end_m: float) -> Route:
        return Route(
            lead=path[0].id,
            track=track,
            segment_ids=tuple(segment.id for segment in path),
            start_m=self.segment_start_m[path[0].id],
            end_m=end_m,
            profile=tuple(piece for segment in path for piece in segment.profile),
            curves=tuple(sorted((c for s in path for c in s.curves), key=lambda c: c.from_m)),
            conditions=tuple(sorted((c for s in path for c in s.conditions), key=lambda c: c.from_m)),
            turnouts=tuple(turnouts),
            retarders=tuple(
                sorted((self.retarders[r.id] for s in path for r in s.retarders), key=lambda r: r.from_m)
            ),
            circuits=tuple(sorted((c for s in path for c in s.circuits), key=lambda c: c.from_m)),
            radars=tuple(sorted((r for s in path for r in s.radars), key=lambda r: r.from_m)),
            weighers=tuple(sorted((w for s in path for w in s.weighers), key=lambda w: w.at_m)),
        )
