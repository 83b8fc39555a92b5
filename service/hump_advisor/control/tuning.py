"""The tuning values of control."""

from dataclasses import dataclass

from hump_advisor.standing import Assumed, Derived, Fitted


@dataclass(frozen=True, slots=True)
class ControlTuning:
    # Retarders.
    listed_from_m: Assumed[float] = 30.0  # a retarder is listed once a cut is this near
    cap_margin_m: Assumed[float] = 0.5
    early_s: Assumed[float] = 0.2  # a stage is selected this much before it must have taken hold
    # Automatic braking. A release is judged at every step; bites and levels when they are renewed.
    review_s: Derived[float] = 0.19  # as often as the tracker does that
    half_step_s: Derived[float] = 0.025
    start_at_share: Fitted[float] = 0.8  # braking starts when it needs this much of what its level can take
    shortest_braking_m: Fitted[float] = 20.0  # a lower level for longer ends more precisely than a pulse
    minor_share: Fitted[float] = 0.3  # a retarder with less of what is left is not worth two stage changes
    descent_tolerance_mps: Fitted[float] = 0.2  # above the target
    last_tolerance_mps: Fitted[float] = 0.06
    entry_slack_mps: Assumed[float] = 0.3
    # The locomotive.
    standing_mps: Assumed[float] = 0.03
    withdrawn_within_s: Assumed[float] = 0.5  # past the reaction, the train has hardly begun to slow
    order_every_s: Assumed[float] = 0.15
    order_ahead_m: Derived[float] = 0.4  # the way between two orders at the top speed
    brakes_again_mps: Assumed[float] = 0.3  # above the least speed, for a cut that was too slow to brake
    crawl_mps: Assumed[float] = 0.5
    order_held_s: Assumed[float] = 6.0  # before a higher speed may follow
    clear_of_train_m: Assumed[float] = 2.0  # the train speeds up once the last cut is this far ahead,
    drawing_away_mps: Assumed[float] = 0.3  # or this much faster
    early_release_s: Fitted[float] = 0.05  # an order stands while the release is this near its time
    late_release_s: Fitted[float] = 0.3
    near_enough_m: Assumed[float] = 25.0  # a train that stands this close to a hold is not moved again


TUNING = ControlTuning()
