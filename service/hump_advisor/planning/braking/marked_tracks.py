"""The tracks in which marked wagons stand, and so bind the cuts that follow them there."""

from hump_advisor.planning.plan import CutPlan
from hump_advisor.planning.tuning import TUNING
from hump_advisor.tracking.state import YardState


class MarkedTracks:
    def __init__(self) -> None:
        # By track, the furthest that the head of the last marked cut can be.
        self.careful_heads_m: dict[str, float] = {}
        # By track, the nearest that the tail of a cut that must not be struck can be.
        self.no_strike_tails_m: dict[str, float] = {}

    def note(self, plan: CutPlan) -> None:
        """For a cut that has left the train, with each new forecast."""
        makeup, track = plan.makeup, plan.makeup.route.track.id
        if plan.braking and makeup.listed.careful:
            self.careful_heads_m[track] = plan.braking.ahead.median_m
        if plan.forecast and makeup.listed.must_not_be_struck:
            self.no_strike_tails_m[track] = plan.forecast.rest_m["p05"] - makeup.body.length_m

    def forget_pulled_or_covered(self, state: YardState) -> None:
        for track, head_m in list(self.careful_heads_m.items()):
            if any(cut.route.track.id == track for cut in state.near_cuts[: state.released]):
                continue
            tail = state.standing_tails_m[track]
            if tail is None or tail.mean > head_m + TUNING.pulled_beyond_m:
                del self.careful_heads_m[track]
                self.no_strike_tails_m.pop(track, None)
            elif tail.mean < self.no_strike_tails_m.get(track, 0.0) - TUNING.covering_m:
                del self.no_strike_tails_m[track]
