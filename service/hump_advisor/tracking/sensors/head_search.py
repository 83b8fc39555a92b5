"""What is known of a train's head between its list and the first sight of its first axle."""

from dataclasses import dataclass

from hump_advisor.tracking.tuning import TUNING


@dataclass
class HeadSearch:
    hint_m: float | None
    vouched: bool = False  # given in answer to an alarm, so no circuit overrules it
    aged: bool = False  # the train has waited its turn since, and may have moved up
    guessed: bool = False  # there is no usable hint: the head is put as near the crest as it can be
    awaited: bool = False  # a circuit that reads clear will tell where the head is
    held_m: float = 0.0  # how far that circuit has kept the estimate back
    axle_weighed: bool = False

    def allows(self, miss_m: float) -> bool:
        return self.guessed or self.aged or abs(miss_m - self.held_m) < TUNING.head_most_hint_error_m
