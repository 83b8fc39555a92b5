"""The tuning values for following a hump without some of its signals. None has a published source."""

from dataclasses import dataclass

from hump_advisor.standing import Assumed


@dataclass(frozen=True, slots=True)
class AbsentSignalTuning:
    # The train, by the orders.
    driver_scale_sd: Assumed[float] = 0.04  # of his speed over the ordered one
    driver_most_scale_error: Assumed[float] = 0.25
    driver_wander_m2_per_m: Assumed[float] = 0.02  # at first; it is learned, between the next two
    driver_least_m2_per_m: Assumed[float] = 0.003
    driver_most_m2_per_m: Assumed[float] = 0.3
    driver_learning: Assumed[float] = 0.15  # the weight of each release
    release_shows_sd_m: Assumed[float] = 0.15  # of the train's place, by the first edge of one cut
    release_shows_share: Assumed[float] = 0.01  # and more by this share of the cut's length
    # Counted fill.
    fill_by_eye_sd_m: Assumed[float] = 10.0
    fill_ask_sd_m: Assumed[float] = 30.0  # a count that is wider asks for a statement
    fill_least_slowing_mps2: Assumed[float] = 0.002
    fill_surely_couples_m: Assumed[float] = 150.0  # it would roll so far past the wagons ahead
    fill_sure_sds: Assumed[float] = 2.5
    # Wind, by the cuts.
    stated_wind_sd_mps: Assumed[float] = 1.0
    unmeasured_gust_sd_mps: Assumed[float] = 0.7
    wind_drift_sd_mps: Assumed[float] = 3.0  # within `wind_changes_in_s`
    wind_outlier_sds: Assumed[float] = 2.5
    # Stages, by the advice.
    assumed_stage_miss_mps: Assumed[float] = 0.1  # between a radar and the filter
    assumed_stage_most_miss_mps: Assumed[float] = 1.0  # more is another target
    assumed_stage_unsure_s: Assumed[float] = 1.0  # after a person was to move the lever
    hand_timing_share: Assumed[float] = 0.15  # of the top force: what is in doubt meanwhile
    own_way_share: Assumed[float] = 0.4  # and what is while he does not follow the advice
    unadvised_n_per_kn: Assumed[float] = 1.0  # more than this on a resistance, inside a retarder
    own_way_lasts_s: Assumed[float] = 120.0


ABSENT = AbsentSignalTuning()
