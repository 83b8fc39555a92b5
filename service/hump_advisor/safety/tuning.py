"""The tuning values of the monitors. The times of the streams are in `streams`, and the guard has none."""

from dataclasses import dataclass

from hump_advisor.standing import Assumed, Derived, Fitted


@dataclass(frozen=True, slots=True)
class SafetyTuning:
    slow_share: Assumed[float] = 0.7  # of the nominal speed, under an alert that asks for slow humping
    throw_times: Assumed[int] = 5  # a switch that takes longer has lost its detection
    least_throw_s: Assumed[float] = 3.0
    above_cap_after_s: Assumed[float] = 2.0  # longer than any control takes to follow
    # The crest.
    explained_within_s: Assumed[float] = 0.6  # the tracker may yet find that a cut has parted, or left early
    explained_within_m: Assumed[float] = 15.0
    from_crest_s: Assumed[float] = 40.0  # the slowest cut reaches the first circuit in this time
    descent_s: Assumed[float] = 120.0  # and its track in this
    # How far a driver may be from his orders.
    tolerated_mps: Assumed[float] = 0.3
    tolerated_delay_s: Assumed[float] = 1.5
    tolerated_rate: Assumed[float] = 0.7  # of the yard's acceleration and deceleration
    disobeys_after_s: Assumed[float] = 1.0
    lags_after_s: Assumed[float] = 3.0
    # What no train does, and no live sensor.
    jump_mps: Assumed[float] = 0.15
    hardest_mps2: Assumed[float] = 0.8
    stuck_samples: Assumed[int] = 15
    jitter_share: Assumed[float] = 0.2  # of changes that reverse the last: such a sensor has noise
    # When the orders stand in for the pusher's reading, and when it is believed again.
    silent_s: Assumed[float] = 1.0
    unreliable_after_s: Assumed[float] = 1.0
    reckoned_every_s: Derived[float] = 0.19  # as often as the pusher reports
    agrees_mps: Assumed[float] = 0.15
    telling_mps: Assumed[float] = 0.6
    agreements: Assumed[int] = 5
    # Axles on the weigher.
    axles: Derived[int] = 6  # so many hold two whole bogies
    scale_tolerance: Assumed[float] = 0.15
    stands_after_s: Assumed[float] = 3.0
    longest_axle_gap_s: Assumed[float] = 20.0  # without an axle for so long, the train has stopped
    # Braking by radar.
    fresh_s: Assumed[float] = 0.3
    new_target_mps: Assumed[float] = 0.5
    new_target_samples: Assumed[int] = 3  # fewer samples that far off are spikes
    speed_gain: Assumed[float] = 0.4
    rate_gain: Assumed[float] = 0.1
    claimed_within_m: Assumed[float] = 8.0
    brakes_again_mps: Assumed[float] = 0.3  # above the release
    # Loads slow down little at an empty's stage, so each position must leave them slower for the next.
    load_mps2: Derived[float] = 0.55  # a load at stage 2 of a usual retarder
    light_mps2: Derived[float] = 1.2  # half a load
    load_slower_share: Fitted[float] = 0.28


TUNING = SafetyTuning()
