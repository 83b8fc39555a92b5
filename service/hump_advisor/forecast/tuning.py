"""The tuning values of forecasts. Those that users may set are in the settings."""

from dataclasses import dataclass

from hump_advisor.standing import Assumed, Derived, Fitted


@dataclass(frozen=True, slots=True)
class ForecastTuning:
    # The stage policy. A stage serves if it has this much of the braking that is needed.
    automatic_margin: Fitted[float] = 1.12
    manual_margin: Fitted[float] = 1.15
    kept_margin: Assumed[float] = 1.6  # an advised stage is lowered only once the next lower has this much
    worth_braking_v2: Assumed[float] = 0.8
    # Automatic control brakes late and ends early: as if at this share of a steady stage to the end.
    reserve_share: Fitted[float] = 0.56
    haste: Fitted[float] = 1.25  # how much sooner than evenly the excess is taken
    probe_haste: Fitted[float] = 1.5
    hand_haste: Fitted[float] = 2.5  # by a person, or by skates
    steady_share: Assumed[float] = 0.75  # of the cap: the stage that leaves something in hand
    # The ensemble.
    descent_braking_mps: Assumed[float] = 5.0  # a typical speed before the last zone
    last_braking_mps: Assumed[float] = 3.0
    track_mps: Assumed[float] = 2.0
    lasting_gust_share: Fitted[float] = 0.4  # gusts come and go, so only part of them tells on a whole run
    learned_early_share: Fitted[float] = 0.8  # of what is known at the last brake, by the one before
    release_sd_s: Fitted[float] = 0.15
    shortest_grade_m: Assumed[float] = 30.0  # over which an error of level is spread
    met_before_m: Assumed[float] = (
        3.0  # from here, a retarder's change of resistance is in the cut's estimate
    )
    unseen_changes: Assumed[float] = 2.0  # those at earlier retarders show before the last brake
    slowest_start_mps: Assumed[float] = 0.1
    # A lower cap holds from this far before its wagon to this far after it: the lags at a usual speed.
    cap_ahead_m: Derived[float] = 6.0
    cap_behind_m: Derived[float] = 3.0
    overlap_m: Assumed[float] = 8.0  # a cut this far in two positions at once has one exit speed for both
    fastest_release_mps: Assumed[float] = 3.0
    # Intervals.
    gap_spacing_m: Assumed[float] = 12.0  # between the places at which the gap is checked
    gap_from_m: Assumed[float] = 30.0  # nearer the crest two cuts have only just parted
    gap_m: Assumed[float] = 1.0
    gap_s: Assumed[float] = 0.3
    order_ahead_s: Assumed[float] = 1.5  # a skateman is asked to be there this much before the cut
    longest_drift_s: Fitted[float] = 80.0
    early_share: Fitted[float] = 0.5  # the error of an interval leans to the short side
    trail_step_m: Assumed[float] = 0.5
    # The wind that stability caps allow for.
    ordinary_wind_mps: Assumed[float] = 10.0  # up to here it counts as square to the track, from wherever
    wind_step_mps: Assumed[float] = 3.0
    gust_sds: Assumed[float] = 3.0
    veer_deg: Assumed[float] = 40.0  # how far a gust may be off the direction given
    kept_direction_deg: Assumed[float] = 25.0
    # Their trial runs.
    release_speed_mps: Assumed[float] = 2.5
    held_mps: Assumed[float] = 6.0  # of a cut that is braked all the way
    onset_mps: Assumed[float] = 4.5  # of one whose braking begins in mid-retarder
    onset_every_m: Assumed[int] = 7
    onset_lasts_m: Assumed[int] = 11
    aftermath_m: Assumed[float] = 6.0  # braking is blamed until its wagon is this far past the retarder,
    aftermath_m_per_wagon: Assumed[float] = 0.5  # and further in a long cut, where a run-in takes time
    sustained_share: Fitted[float] = 0.8  # of √(stiffness · slack · force); above the coupled model's run-ins
    wagon_steps_per_slice: Assumed[int] = 150_000
    wagon_steps_per_run: Assumed[int] = 5_000  # what starting a run costs
    wagon_places_per_slice: Assumed[int] = 3_000


TUNING = ForecastTuning()
