"""From the minutes that a train takes to wagons a day. The forms are assumed: the published print is lost."""

from hump_advisor.studies.assumptions import Assumptions
from hump_config.yard import Humping

MINUTES_PER_DAY = 1440


def pushing_min(speed_mps: float, assumed: Assumptions) -> float:
    """Train length / speed · (1 − 1 / (2 · cuts)): the last cut leaves when its middle is over the crest."""
    length_m = assumed.wagon_length_m * assumed.wagons_per_train
    return length_m / (60 * speed_mps) * (1 - 1 / (2 * assumed.cuts_per_train))


def least_pause_s(humping: Humping, speed_mps: float) -> float:
    """The shortest stand, plus the time lost in stopping and restarting."""
    return humping.min_pause_s + speed_mps / 2 * (
        1 / humping.deceleration_mps2 + 1 / humping.acceleration_mps2
    )


def cycle_min(humping_min: float, locomotives: int, assumed: Assumptions) -> float:
    """From one train to the next. Further locomotives run round and approach while the hump is in use."""
    on_hump_min = humping_min + assumed.trimming_min + assumed.extras_min
    alone_min = assumed.run_round_min + assumed.approach_min + on_hump_min
    return min(alone_min, max(alone_min / locomotives, on_hump_min + assumed.changeover_min))


def wagons_per_day(humping_min: float, locomotives: int, assumed: Assumptions) -> float:
    """`humping_min` is for one train, with its pauses and the cuts that a locomotive takes down."""
    working_min = assumed.availability * (MINUTES_PER_DAY - assumed.fixed_min)
    trains = working_min / cycle_min(humping_min, locomotives, assumed)
    return trains * assumed.wagons_per_train / assumed.resorting_factor + assumed.local_wagons
