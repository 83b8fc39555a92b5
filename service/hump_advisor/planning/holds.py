"""Why a cut is held before the crest."""

from hump_advisor.advice import Why
from hump_advisor.planning.cut_plan import CutPlan, Hold


def hold_why(plan: CutPlan, hold: Hold) -> Why:
    cut, track, risks = plan.cut.id, plan.cut.route.track.id, plan.risks
    texts: dict[Hold, str] = {
        "no_hump_cut": f"Cut {cut} must not be humped.",
        "track_closed": f"Track {track}, which cut {cut} is bound for, is closed.",
        "route_blocked": f"The route of cut {cut} to track {track} is not clear.",
        "track_full": f"Track {track} has no room for cut {cut}.",
        "cannot_brake": f"With all the braking there is, cut {cut} comes too fast to a brake or to the "
        f"wagons on track {track}, with a chance of {max(risks.crash, risks.overspeed):.0%}.",
        "would_stall": f"Cut {cut} stops short of track {track} with a chance of {risks.stall:.0%}.",
    }
    return {"code": hold, "text": texts[hold], "cuts": [cut], "element": f"track {track}", "margin_s": None}
