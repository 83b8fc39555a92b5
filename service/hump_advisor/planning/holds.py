"""Whether a waiting cut is held before the crest, and why."""

from hump_advisor.advice import Why
from hump_advisor.planning.braking.marked_tracks import MarkedTracks
from hump_advisor.planning.braking.obstacles import other_track
from hump_advisor.planning.list_reasons import mark_reason, missing_data_reason
from hump_advisor.planning.plan import CutPlan, Hold, HoldCode, Restrictions, Risks, Situation
from hump_config.layout import Layout


def hold_of(
    situation: Situation, restrictions: Restrictions, marked: MarkedTracks, layout: Layout
) -> Hold | None:
    """The same object for as long as its cause is the same."""
    state, _, plan, earlier = situation
    track, code = plan.makeup.route.track.id, plan.forecast.unsafe if plan.forecast else None
    if plan.makeup.listed.must_not_roll:
        code = "no_hump_cut"
    elif track in restrictions.closed:
        code = "track_closed"
    elif track in restrictions.blocked:
        code = "route_blocked"
    elif track in marked.no_strike_tails_m or any(
        other.makeup.route is plan.makeup.route and other.makeup.listed.must_not_be_struck
        for other in earlier
    ):
        code = "no_strike_ahead"
    if code is None or not plan.waiting:
        return None
    if plan.hold is not None and plan.hold.code == code:
        return plan.hold
    offers = code in ("track_closed", "track_full", "no_strike_ahead")
    barred = restrictions.closed | restrictions.blocked | marked.no_strike_tails_m.keys()
    other = other_track(layout, state, plan.makeup, barred) if offers else None
    return Hold(code, _why(plan, code, layout), other)


def _why(plan: CutPlan, code: HoldCode, layout: Layout) -> Why:
    cut, track = plan.makeup.id, plan.makeup.route.track.id
    risks = plan.forecast.risks if plan.forecast else Risks()
    texts: dict[HoldCode, str] = {
        "no_hump_cut": mark_reason(plan.makeup.listed),
        "track_closed": f"Track {track}, which cut {cut} is bound for, is closed.",
        "route_blocked": f"The route of cut {cut} to track {track} is not clear.",
        "track_full": f"Track {track} has no room for cut {cut}.",
        "no_strike_ahead": f"On track {track}, cut {cut} would meet a wagon that must not be struck.",
        "cannot_brake": f"With all the braking there is, cut {cut} comes too fast to a brake or to the "
        f"wagons on track {track}, with a chance of {risks.too_fast:.0%}."
        + missing_data_reason(plan.makeup, layout.catalogue),
        "would_stall": f"Cut {cut} stops short of track {track} with a chance of {risks.stall:.0%}.",
    }
    return {
        "code": code,
        "text": texts[code],
        "cuts": [cut],
        "element": f"track {track}",
        "margin_s": None,
        "subject": cut,
        "values": {"track": track},
    }
