"""The tuning values of planning. Those that users may set are in the settings."""

from dataclasses import dataclass

from hump_advisor.standing import Assumed, Derived, Fitted, Published


@dataclass(frozen=True, slots=True)
class PlanningTuning:
    # How often things are looked at.
    seconds_per_job: Assumed[float] = 0.05
    most_jobs: Assumed[int] = 4  # in one step
    schedule_every_s: Assumed[float] = 1.0
    train_every_s: Assumed[float] = 120.0
    hazards_every_s: Assumed[float] = 0.25
    next_cut_every_s: Assumed[float] = 3.0
    later_cut_every_s: Assumed[float] = 8.0
    choice_every_s: Assumed[float] = 2.0  # a rolling cut that has braking options
    timings_every_s: Assumed[float] = 6.0  # one that has none: only its followers need the weighing
    forecast_early_s: Assumed[float] = 1.0
    between_brakes_m: Assumed[float] = 45.0  # this far from its last brake, forecasts may be half as frequent
    trouble_every_s: Assumed[float] = 0.5
    trouble_risk: Assumed[float] = 0.3  # of a crash
    aim_every_s: Assumed[float] = 0.95
    aim_lasts_s: Assumed[float] = 0.6
    waiting_aim_lasts_s: Assumed[float] = 2.0
    near_last_brake_m: Assumed[float] = 15.0
    urgent_way_m: Assumed[float] = 40.0  # this near its release, a cut is planned and judged at once
    surprise_share: Assumed[float] = 0.7  # of the planned bite: below it, the plan is made again at once
    # Past its last brake, a cut is forecast again only if it has strayed from its forecast by this much.
    settled_m: Assumed[float] = 30.0
    coasting_every_s: Assumed[float] = 3.0
    strayed_mps: Assumed[float] = 0.06
    strayed_m: Assumed[float] = 3.0
    # One cut's braking.
    same_mass_share: Assumed[float] = 0.08  # a weighing within this confirms a mass
    skates_above_risk: Assumed[float] = 0.03  # of overrunning the last retarder
    worn_skates_above_risk: Assumed[float] = 0.005
    start_tells_for_m: Assumed[float] = 60.0  # further on, the retarders even out the release speed
    short_of_obstacle_m: Assumed[float] = 2.0
    short_of_the_end_m: Assumed[float] = 60.0  # where the first cut on an empty track is aimed
    room_margin_m: Assumed[float] = 4.0
    pulled_beyond_m: Assumed[float] = (
        30.0  # a tail this far past a careful cut's place means that it has gone
    )
    good_runner_n_per_kn: Published[float] = 0.5  # the very good runner of the design rules
    leaving_margin: Assumed[float] = 0.03  # a regime is left once the power is this much above its threshold
    surprise_mps: Assumed[float] = 0.4  # a fixed stage is raised once it would miss its exit speed by this
    shared_margin: Fitted[float] = 1.25  # of two positions, the first idles until the cut has its exit speed
    spare_skate_v2: Assumed[float] = 1.0  # a cut this near to needing a skate is given one
    covering_m: Assumed[float] = 140.0  # ten wagons cover one that must not be struck
    skate_margin: Assumed[float] = 1.25
    # Remedies for a held cut.
    light_axle_load_t: Assumed[float] = 10.0
    most_parts: Assumed[int] = 6
    split_cost_s: Assumed[float] = 15.0  # of one more cut, let go slowly
    remedies_every_s: Assumed[float] = 30.0
    # The aim. Costs are in impacts, or in metres of gap.
    crash_weight: Assumed[float] = 4.0
    stuck_weight: Assumed[float] = 3.0  # for a cut that stops before it is wholly in its track
    aim_change_cost_m: Fitted[float] = 30.0  # per (m/s)² by which the aim moves
    arrival_share: Assumed[float] = 0.75  # of the limit: the middle of the candidates
    logistic_per_sd: Derived[float] = 1.7  # makes the logistic curve follow the normal distribution
    # The options: exit speeds below the highest, for two free positions or for one.
    slower_first_mps: Assumed[tuple[float, ...]] = (0.6, 1.3, 2.1)
    slower_second_mps: Assumed[tuple[float, ...]] = (0.3, 0.7, 1.2, 1.8)
    slower_only_mps: Assumed[tuple[float, ...]] = (0.15, 0.3, 0.5, 0.7, 0.9, 1.2, 1.5, 1.9, 2.4)
    bolder_mps: Assumed[float] = 0.3
    lowest_ceiling_mps: Assumed[float] = 1.5
    good_runner_sd: Assumed[float] = 2.0
    # With ample braking, and with scarce: then the early positions do all they can. Fitted also at 40 % wear.
    usable_braking: Fitted[tuple[float, float]] = (0.85, 0.6)
    entry_slack_mps: Fitted[tuple[float, float]] = (0.1, 0.3)
    comfortable_use: Fitted[float] = 0.6  # of a position's power; above it little is left for a surprise
    overuse_cost_s: Fitted[float] = 4.0
    probe_v2: Assumed[float] = 5.0  # braking that shows the bite
    unprobed_cost_s: Assumed[float] = 2.0
    slowness_cost: Assumed[float] = 0.02  # breaks ties towards a clear descent
    # The schedule. Costs are in seconds of humping.
    speeds: Assumed[int] = 9  # where the yard gives no steps
    order_cost_s: Fitted[float] = 1.5  # of a new speed for the driver
    pin_margin_s: Fitted[float] = 0.7  # a release is timed no better
    gaining_cost_s: Assumed[float] = 10.0  # per m/s still to gain at a release: the cut then leaves late
    gaining_mps: Assumed[float] = 0.04
    touching_m: Assumed[float] = 0.5
    parting_mps: Assumed[float] = 0.02
    keep_option_bonus_s: Fitted[float] = 0.3  # what a change must gain, so that advice does not flicker
    speed_change_cost_s: Fitted[float] = 0.4  # per m/s, likewise
    excess_energy_cost_s: Fitted[float] = 3.0  # per (m/s)² at the release that the brakes may not take again
    unsafe_speed_cost_s: Assumed[float] = 200.0  # per m/s
    # For a missed headway, per second and per second squared. A cut that rolls can only be helped; the next
    # one stops the train for more than half a second; a later one for any.
    rolling_shortfall: Fitted[tuple[float, float]] = (10.0, 30.0)
    next_shortfall: Fitted[tuple[float, float]] = (40.0, 40.0)
    later_shortfall: Fitted[tuple[float, float]] = (150.0, 40.0)
    sharp_allowance_s: Fitted[float] = 2.0  # as at a switch: up to this, a second missed counts in full
    slowest_release_mps: Assumed[float] = 0.1
    binds_within_s: Assumed[float] = 0.15
    reroll_beyond_mps: Assumed[float] = 0.3  # options are weighed again for a release speed this different
    hold_short_m: Assumed[float] = 6.0  # a held cut stands this far short of its release,
    hold_at_m: Assumed[float] = -2.0  # and no nearer the crest than this
    # Hazards: the risk above which an alert is raised, and the one above which it stays.
    forecast_risks: Assumed[tuple[float, float]] = (0.4, 0.15)
    skateman_risks: Assumed[tuple[float, float]] = (0.9, 0.5)  # his interval has some seconds to spare
    switch_conflict_s: Assumed[float] = 0.4  # a median interval below this is a conflict
    fouling_conflict_s: Assumed[float] = 0.2
    cleared_above_s: Assumed[float] = 0.4
    holds_announced: Assumed[int] = 3  # among so many cuts to come
    crash_confirmed_s: Fitted[float] = 1.2  # the first moments of braking can look like none
    unsettled_m: Fitted[float] = 25.0  # so far past its release a cut may still be pushed


TUNING = PlanningTuning()
