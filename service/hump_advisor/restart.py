"""From a working advisor to its `SavedState`, and from that to the next advisor."""

import math

from hump_advisor.findings import Finding
from hump_advisor.intake import Intake
from hump_advisor.safety.alerts import alert_table
from hump_advisor.saved_state import SavedState
from hump_advisor.tracking.handover import TRUSTED_FOR_S, restored_finding, saved_finding
from hump_hwio import events as ev

_OF_THE_MOMENT = ("t", "hump", "unreported", "fills_m", "counted_fills_m", "stated_weather", "latched")


def export_state(intake: Intake, now: float, order_mps: float, inherited: SavedState | None) -> SavedState:
    """`inherited` is the state that this advisor was given, until its first step has taken that up."""
    tracker, unreported = intake.tracker, intake.monitors.arrivals.unreported
    waiting = tuple(cut.listed for cut in tracker.cuts if cut.phase == "waiting")
    saved = SavedState(
        closed_tracks=sorted(intake.closed_by_operator),
        field_closed_tracks=sorted(intake.closed_in_field),
        retarders_out=sorted(intake.retarders_out),
        crew=intake.chosen_crew,
        train=ev.ListedTrain.model_construct(id=tracker.train_id or "", cuts=waiting) if waiting else None,
        waiting_trains=tracker.turns.queue,
        refused_train=tracker.turns.refused,
        tracker=tracker.export_state(),
    )
    if inherited:
        return saved.model_copy(update={name: getattr(inherited, name) for name in _OF_THE_MOMENT})
    moment = (
        now if math.isfinite(now) else None,
        tracker.handover.export(now, order_mps),
        {stream: sorted(devices) for stream, devices in unreported.items() if devices},
        {
            name: track.occupied_from_m
            for name, track in tracker.tracks.items()
            if name not in unreported["track"] and tracker.fill.is_read(name)
        },
        {name: track.standing_m for name, track in tracker.tracks.items() if track.counted},
        tracker.wind.stated,
        [saved_finding(alert.finding) for alert in intake.board.raised() if alert.kind.latching],
    )
    return saved.model_copy(update=dict(zip(_OF_THE_MOMENT, moment, strict=True)))


def take_up(intake: Intake, saved: SavedState, now: float) -> bool:
    """Go on where an earlier advisor left off. Tells whether the state was fresh enough for positions.

    In mid-train, pushing then needs an operator's word.
    """
    tracker, hump, age_s = intake.tracker, saved.hump, math.inf if saved.t is None else now - saved.t
    stops = [restored_finding(finding) for finding in saved.latched if finding.code in alert_table()]
    if saved.unreported is not None and 0 <= age_s <= TRUSTED_FOR_S:
        intake.monitors.arrivals.take_up(saved.unreported)
        for track, fill_m in saved.fills_m.items():
            if track in tracker.tracks and not (hump and track in hump.tracks):
                tracker.apply(ev.TrackEvent(t=now - age_s, id=track, occupied_from_m=fill_m))
    took_up_cuts = (
        hump is not None and tracker.handover.fits(hump) and tracker.handover.take_up(hump, age_s, now)
    )
    _take_up_statements(intake, saved, took_up_cuts=took_up_cuts)
    if took_up_cuts:
        intake.monitors.pusher.take_up(tracker.pusher_speed_mps)
    if hump and took_up_cuts and (hump.waiting or hump.runs):
        stops.append(Finding("restarted"))
    intake.board.update(now, stops)
    return took_up_cuts


def _take_up_statements(intake: Intake, saved: SavedState, *, took_up_cuts: bool) -> None:
    """They do not age, but a count is void where cuts may have come to rest unseen."""
    tracker, hump, void = intake.tracker, saved.hump, set()
    if hump and not took_up_cuts:
        void = {run.bound_for for run in hump.runs}
        void |= {cut.track for cut in hump.waiting[:1] if hump.speed_mps or hump.order_mps}
    for track, standing_m in saved.counted_fills_m.items():
        if track in tracker.tracks and track not in void:
            tracker.fill.count_from(track, standing_m)
    if saved.stated_weather:
        tracker.wind.state(saved.stated_weather)
