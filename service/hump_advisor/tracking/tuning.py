"""The tuning values of tracking. Those that users may set are in the settings, and the kernels' in `filter`.

None has a published source. They have been tried on simulated humps only.
"""

from dataclasses import dataclass

from hump_advisor.standing import Assumed, Derived


@dataclass(frozen=True, slots=True)
class TrackingTuning:
    # The step and the state.
    watch_every_s: Assumed[float] = 0.25
    watch_tracks_every_s: Assumed[float] = 1.0
    coasting_step_s: Assumed[float] = 0.2  # cuts past the last sensor are moved on this often
    lesson_every_s: Assumed[float] = 0.75  # one cut at a time
    stale_edge_s: Assumed[float] = 10.0  # a measurement older than this says nothing about now
    next_cuts: Assumed[int] = 6  # waiting cuts in `near_cuts`
    rolling_every_s: Assumed[float] = 0.19  # a cut's estimates of resistance and bite
    coasting_rolling_every_s: Assumed[float] = 1.9  # of the estimates, past the last device
    tails_every_s: Assumed[float] = 0.24
    track_speed_mps: Assumed[float] = 1.4  # typical, in a sorting track
    coasting_place_every_s: Assumed[float] = 0.39  # of the place and the speed, past the last device

    # One cut.
    gate_sds: Assumed[float] = 4.5  # a measurement further off does not fit
    hardest_drag_mps2: Assumed[float] = 0.45  # more than a hand brake and a gale together
    skate_lag_m: Assumed[float] = 3.0  # past the zone, skates may still act
    unseen_braking_sd_mps: Assumed[float] = 0.25  # of braking while nothing is heard
    bias_before_fill_m: Assumed[float] = 25.0  # where a track's own grade error begins to act
    unseen_sd_mps2: Assumed[float] = 0.02  # while nothing is heard
    well_in_track_m: Assumed[float] = 10.0
    longest_prediction_s: Assumed[float] = 600.0
    least_resistance_n_per_kn: Assumed[float] = 0.2
    standing_listed_s: Assumed[float] = 1.0
    at_rest_after_s: Assumed[float] = 1.5
    backward_mps: Assumed[float] = -0.05
    may_touch_m: Assumed[float] = 1.0  # this near, the train may still push a released cut
    may_touch_mps: Assumed[float] = 0.06
    unlisted_loaded_t: Assumed[float] = 85.0

    # Gaps and restarts.
    gap_listening_s: Assumed[float] = 0.2  # before a gap's end: from then on, a radar's silence is its own
    # After the last save: the advice's life, and half the time to the next save.
    restart_advice_lasts_s: Derived[float] = 0.6
    restart_reaction_sd_s: Assumed[float] = 0.3
    restart_most_miss_m: Assumed[float] = 3.0  # by which the pusher's first report may move the train
    restart_step_s: Assumed[float] = 0.2
    # Of pushing before the save, to tell when an unseen cut left the train.
    restart_history_s: Assumed[float] = 10.0

    # Devices that are not believed.
    bad_stream_devices: Assumed[int] = 3  # so many hardly fail each for a reason of its own
    most_named_devices: Assumed[int] = 5  # in one alert

    # Track circuits.
    balance_n_per_kn: Assumed[float] = 3.0  # a cut this near its balance may creep off the crest
    circuit_sharp_gate_m: Assumed[float] = 2.5  # a cut known so well can test a circuit
    radar_blame_m: Assumed[float] = 1.5  # a larger miss at an edge is the radar's fault
    circuit_most_mistimed_s: Assumed[float] = 1.5
    # A miss that so much unseen drag explains is the cut's doing, and not the circuit's.
    circuit_likely_drag_mps2: Assumed[float] = 0.1
    radar_scale_error: Assumed[float] = 0.06
    creeping_mps: Assumed[float] = 0.6
    # An edge may be this much later than its circuit's delay before it is missed.
    circuit_latency_s: Assumed[float] = 0.7
    circuit_unexplained_after_s: Assumed[float] = 0.5
    # How long after it was last seen an unknown vehicle may still be in the way.
    unknown_vehicle_s: Assumed[float] = 20.0
    circuit_start_s: Assumed[float] = 2.0  # what is occupied by then was there before the start
    circuit_strikes_to_blame: Assumed[int] = 2  # edges
    circuit_most_strikes: Assumed[int] = 6

    # Radars.
    # Of each sample in the running mean of standardised residuals, whose own sd is then 0.23.
    radar_drift_weight: Assumed[float] = 0.1
    radar_drift_limit: Assumed[float] = 1.1
    radar_repeats_ignored: Assumed[int] = 4  # equal samples in a row
    radar_repeats_stuck: Assumed[int] = 10
    radar_misses_to_adapt: Assumed[int] = 3
    radar_misses_to_reject: Assumed[int] = 12
    radar_orphans_to_report: Assumed[int] = 30  # samples with no cut in the span
    radar_agreements_to_trust: Assumed[int] = 300
    radar_hardest_braking_mps2: Assumed[float] = 4.0
    radar_odd_speed_mps: Assumed[float] = 0.14  # so far off, the place of release is doubted
    radar_odd_to_ask: Assumed[int] = 2  # such samples in a row
    radar_no_target_mps: Assumed[float] = 0.15  # some radars send 0 where others are silent
    radar_misplaced_s: Assumed[float] = 0.8  # of travel: more margin for a cut whose place is in doubt
    radar_step_sds: Assumed[float] = 3.0  # a larger step between samples is a spike
    radar_long_passed_m: Assumed[float] = 50.0  # a tail so far past the span is no target
    radar_overruling_mps: Assumed[float] = 0.4  # after such a miss, an edge is believed at once
    radar_idle_s: Assumed[float] = 1.5  # after this silence, a sample is an onset
    radar_onset_reach_m: Assumed[float] = 12.0
    radar_early_onset_s: Assumed[float] = 0.25  # more than sound delays and misplaced joints explain
    radar_early_onset_m: Assumed[float] = 0.6

    # Switches.
    # Past the points, a switch that still moves is taken to lie as listed.
    switch_settles_m: Assumed[float] = 8.0
    switch_astray_shown_s: Assumed[float] = 60.0

    # Retarder stages.
    stage_answer_s: Assumed[float] = 0.3  # a report may take this long to follow the advice
    stage_verdict_s: Assumed[float] = 0.7  # the least time of a dispute before it is judged
    stage_differs_s: Assumed[float] = 2.0
    stage_differs_shown_s: Assumed[float] = 10.0
    stage_telling_mps: Assumed[float] = 0.2  # the difference in speed that decides against a report
    stage_clearing_mps: Assumed[float] = 0.6  # and for it
    stage_fit_share: Assumed[float] = 0.4  # of that difference, by which the winner may be off
    stage_radar_gap_s: Assumed[float] = 0.3
    stage_doubt_time_s: Assumed[float] = 0.5  # over which the force in doubt stays the same
    valve_settled_share: Assumed[float] = 0.02  # of the top force: report and advice agree again

    # Fill readings.
    fill_delay_sd_s: Assumed[float] = 0.3  # a reading that is polled once a second
    fill_longest_delay_s: Assumed[float] = 1.5
    fill_near_m: Assumed[float] = 3.0
    fill_entering_m: Assumed[float] = 10.0  # before the track, for the first reading after a restart
    fill_pulled_m: Assumed[float] = 10.0  # how far wagons are pulled between two polls
    fill_proof_lasts_s: Assumed[float] = 120.0  # a reading that followed a cut speaks for the others
    fill_unknown_room_m: Assumed[float] = 80.0  # counted on in a track of which nothing is known

    # Weighers.
    weigher_axle_tolerance_m: Assumed[float] = 0.3
    weigher_rolling_tolerance_m: Assumed[float] = 1.2
    weigher_most_witnesses: Assumed[int] = 6  # wagons weighed before a mismatch is explained
    weigher_bogie_m: Assumed[float] = 2.2  # a first axle that is out by less may be the second
    weigher_silent_after_m: Assumed[float] = 20.0  # more than any wagon has between two axles
    weigher_close_fit_m: Assumed[float] = 0.17
    weigher_even_bogies: Assumed[float] = 0.85  # the lighter one's load over the mean
    weigher_held_past_crest_m: Assumed[float] = 8.0  # further on, a cut may have left the train
    amendment_shown_s: Assumed[float] = 120.0
    weigher_wrong_mass: Assumed[float] = 1.0  # what it costs an explanation
    weigher_wrong_shape: Assumed[float] = 1.2  # likewise
    weigher_shift_on_masses_alone: Assumed[float] = 2.0  # likewise
    weigher_in_a_row: Assumed[int] = 3  # wagons that are unweighed, or disputed
    weigher_trusted_after: Assumed[int] = 6  # wagons in a row that weigh as listed
    weigher_stuck_axles: Assumed[int] = 12
    weigher_deciding_cuts: Assumed[int] = 2  # that brake as listed, and not as weighed
    weigher_least_of_tare: Assumed[float] = 0.75
    weigher_most_axle_t: Assumed[float] = 30.0
    weigher_most_of_listed: Assumed[float] = 1.25
    # Of a dispute: a neighbour that is off by less does not share its cause.
    weigher_small_share: Assumed[float] = 1 / 3
    weigher_worth_a_revision: Assumed[float] = 0.06  # share of the mass
    mismatch_shown_s: Assumed[float] = 120.0

    # Wind.
    mean_wind_time_s: Assumed[float] = 60.0
    gust_share_of_wind: Assumed[float] = 0.25  # until gusts have been measured
    wind_gust_share_unseen: Assumed[float] = 0.7  # a cut is not at the mast, and the mast has its own noise
    # While the first reading is awaited, and in a plan that is given no weather.
    first_wind_sd_mps: Assumed[float] = 1.5
    unknown_wind_sd_mps: Assumed[float] = 4.0
    wind_first_reading_s: Assumed[float] = 3.0  # how long it is awaited
    wind_next_reading_s: Assumed[float] = 30.0
    wind_changes_in_s: Assumed[float] = 600.0  # an old reading then says nothing

    # The train's place.
    odometer_standing_mps: Assumed[float] = 0.025  # less than this is the sensor's noise
    odometer_start_sd_m: Assumed[float] = 0.6
    odometer_scale_sd: Assumed[float] = 0.004  # wheel wear and slip
    odometer_wander_m2_per_m: Assumed[float] = 4e-4  # couplers stretch and bunch
    odometer_reckoned_m2_per_m: Assumed[float] = 0.05  # a driver keeps only roughly to his orders
    odometer_history_samples: Assumed[int] = 1500
    surely_pushed_m: Assumed[float] = 3.0  # of the head, past the crest
    # By which the estimate may pass a clear circuit, whose report takes time.
    head_slack_m: Assumed[float] = 2.0
    head_hint_error_m: Assumed[float] = 30.0
    head_longest_approach_m: Assumed[float] = 400.0
    head_clears_in_s: Assumed[float] = 15.0  # after the last release of the train before
    head_most_hint_error_m: Assumed[float] = 45.0  # a hint is up to 30 m out, and the odometer adds its share
    unplaced_head_m: Assumed[float] = -100.0
    head_tolerance_m: Assumed[float] = 3.0
    head_misplaced_m: Assumed[float] = 10.0
    head_misplaced_shown_s: Assumed[float] = 30.0
    new_train_after_s: Assumed[float] = 60.0
    balance_sd_n_per_kn: Assumed[float] = 0.3
    release_most_ahead_m: Assumed[float] = 1.0
    release_sd_m: Assumed[float] = 0.1

    # The list against the train.
    least_wagon_m: Assumed[float] = 5.0
    other_makeup_m: Assumed[float] = 4.0  # a smaller miss at the first circuit is no reason to doubt the list
    makeup_shown_for_s: Assumed[float] = 60.0
    makeup_arrival_tolerance_m: Assumed[float] = 0.9
    makeup_most_trials: Assumed[int] = 12
    list_edit_cost: Assumed[float] = 1.1  # a little more than one wrong mass
    train_settled_after_s: Assumed[float] = 30.0  # by then a circuit has measured the last cut, or none will
    train_ended_shown_s: Assumed[float] = 0.5
    list_corrected_shown_s: Assumed[float] = 30.0

    # What speaks for pairing a corrected wagon with a known one.
    pair_same_number: Assumed[float] = 6.0
    pair_other_number: Assumed[float] = -1.0
    pair_same_look: Assumed[float] = 2.0
    pair_same_track: Assumed[float] = 1.0
    pair_same_id: Assumed[float] = 3.0
    # A cut under an unknown id is a new one, unless it is just like an old one.
    pair_new_id: Assumed[float] = 2.5
    pair_clear_lead: Assumed[float] = 1.0
    pair_mass_tolerance_t: Assumed[float] = 1.0
    # A list of the rest may still hold so many cuts that have gone.
    pair_cuts_since_written: Assumed[int] = 10
    pair_most_comparisons: Assumed[int] = 40_000  # beyond it, alike wagons would make a search for gaps slow

    # Uncoupling.
    release_position_tolerance_m: Assumed[float] = 0.7
    release_speed_tolerance_mps: Assumed[float] = 0.1
    release_fits_within: Assumed[float] = 3.0  # tolerances
    release_unusual_cost: Assumed[float] = 0.7  # in tolerances
    release_telling_length_m: Assumed[float] = 35.0  # a shorter cut does not show the uncoupler's habit
    release_telling_delay_m: Assumed[float] = 2.0
    release_still_on_m: Assumed[float] = 0.5  # a cut that has not left is expected to, this far on
    release_push_step_s: Assumed[float] = 1.0
    release_most_push_steps: Assumed[int] = 12

    # What all cuts have in common, and unweighed masses.
    forgetting_per_train: Assumed[float] = 0.02
    # How far all resistances may move together from one train to the next.
    day_sd_n_per_kn: Assumed[float] = 0.06
    lesson_outlier_sds: Assumed[float] = 4.0
    mass_surely_lighter: Assumed[float] = 1.5  # a bite this many times the usual is not the wheels' doing
    mass_doubt_sds: Assumed[float] = 2.5
    mass_telling_excess: Assumed[float] = 1.15  # of a disputed mass over the listed one

    # The survey, and the scatter of wagons.
    survey_descent_step_m: Assumed[float] = 12.5  # between knots
    survey_track_step_m: Assumed[float] = 45.0
    survey_track_knots: Assumed[int] = 18  # at most
    survey_descent_wave_m: Assumed[float] = 30.0  # over which an error of level fades to 1/e
    survey_track_wave_m: Assumed[float] = 100.0
    survey_stated_weight: Assumed[float] = 1.0  # the stated accuracy counts as so many settled unknowns
    survey_descent_weight: Assumed[float] = 4.0  # and the descent's, for the tracks
    survey_variance_range: Assumed[tuple[float, float]] = (0.01, 16.0)  # over the stated one
    survey_rescale_share: Assumed[float] = 0.2
    survey_surprise_slack: Assumed[float] = 3.0  # degrees of freedom added to a lesson's own
    survey_odd_surprise: Assumed[float] = 3.0  # a lesson's mean square, in standard deviations
    survey_wild_surprise: Assumed[float] = 8.0  # such a lesson is not taken
    survey_strikes_to_reopen: Assumed[int] = 5
    radar_delay_sd_s: Assumed[float] = 0.12
    resistance_change_n_per_kn: Assumed[float] = 0.05  # of a wagon at each retarder, until it is learned
    resistance_change_log_sd: Assumed[float] = 0.8
    wagon_bite_log_sd: Assumed[float] = 0.3
    scatter_degrees_of_freedom: Assumed[float] = 12.0
    scatter_forgetting_per_cut: Assumed[float] = 0.003

    # Bites.
    retarder_approach_m: Assumed[float] = 3.0
    open_bite_sd: Assumed[float] = 0.35  # wide, so that the radar decides and a fault shows at once
    lag_sd_per_passage: Assumed[float] = 0.06
    bite_declared_sd: Assumed[float] = 0.1
    retarder_failure_shown_s: Assumed[float] = 20.0
    bite_unlearn_s: Assumed[float] = 30.0
    sound_wheels_margin: Assumed[float] = 0.12  # sound wheels scatter more than sound retarders
    least_bite: Assumed[float] = 0.03
    bite_most_histories: Assumed[int] = 10
    bite_least_weight: Assumed[float] = 1e-6
    bite_common_sd: Assumed[float] = 0.05  # of all retarders together, before any has been seen
    bite_passage_sd: Assumed[float] = 0.03
    bite_wear_sd_per_passage: Assumed[float] = 0.012
    bite_jump_sd: Assumed[float] = 0.9  # of the logarithm, in a sudden change
    bite_grease_sd: Assumed[float] = 0.15
    sound_bite: Assumed[float] = 0.8
    bite_odd_cut_chance: Assumed[float] = 5e-3  # of a sudden change, per passage; likewise below
    bite_odd_cut_later_chance: Assumed[float] = 1e-5
    bite_retarder_chance: Assumed[float] = 2e-4
    bite_position_chance: Assumed[float] = 4e-4
    bite_unseen_factor: Assumed[float] = 5.0  # on the chance, for a retarder that is not yet tried
    bite_unweighed_factor: Assumed[float] = 4.0  # on the chance of an odd cut: it may be heavier than listed
    bite_all_chance: Assumed[float] = 5e-5
    bite_all_at_start_chance: Assumed[float] = 5e-3  # wear from before the start shows at first sight
    bite_grease_chance: Assumed[float] = 0.4
    # A sound retarder does not grow stronger, nor a weighed cut lighter.
    bite_unlikely_gain: Assumed[float] = 0.01


TUNING = TrackingTuning()
