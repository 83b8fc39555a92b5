"""A weigher against the listed masses: which of the two is wrong, and what a wagon weighs meanwhile."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hump_advisor.tracking.followed_cut import FollowedCut, TrackedWagon
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.tuning import TUNING


class WagonWeight(NamedTuple):
    cut: FollowedCut
    wagon: TrackedWagon
    mass_t: float
    light_share: float = 1.0  # the lighter bogie's load over the mean of both

    @property
    def listed_t(self) -> float:
        return self.wagon.listed.mass_t

    @property
    def axles(self) -> int:
        return len(self.wagon.shape.axle_offsets_m)

    def clears(self, disputed: "WagonWeight") -> bool:
        """Would a weigher that was stuck, offset or scaled for that wagon have read this one otherwise?"""
        own_t, other_t = abs(self.mass_t - self.listed_t), abs(disputed.mass_t - disputed.listed_t)
        small_t = TUNING.weigher_small_share * other_t * min(self.listed_t / disputed.listed_t, 1.0)
        return own_t < small_t and self.mass_t != disputed.mass_t


class WeigherTrust:
    def __init__(
        self, hump: KnownHump, weigher_id: str, put: Callable[[FollowedCut, int, TrackedWagon], None]
    ) -> None:
        self._hump, self._id, self._put = hump, weigher_id, put
        self._least_axle_t = TUNING.weigher_least_of_tare * min(
            kind.tare_t / kind.axles for kind in hump.layout.catalogue.values()
        )
        self._disputes: list[WagonWeight] = []  # each with its wagon as it is held meanwhile
        self._sided_with_list: set[int] = set()  # keys of cuts
        self._agreed: WagonWeight | None = None  # the last one
        self._agreed_in_a_row = self._wrong_in_a_row = self._unweighed_in_a_row = 0
        self._load_t, self._same_loads = 0.0, 0
        self._suspect = self._disproved = False

    def new_list(self) -> None:
        self._disputes, self._wrong_in_a_row, self._sided_with_list = [], 0, set()

    def hear(self, load_t: float) -> None:
        self._same_loads = self._same_loads + 1 if load_t == self._load_t else 1
        self._load_t = load_t

    def agrees(self, wagon: TrackedWagon, mass_t: float, axles: int) -> bool:
        listed_t = wagon.mass_t if wagon.weighed else wagon.listed.mass_t
        return wagon.listed.mass_in_doubt or self._close(mass_t, listed_t, axles)

    def counts_against_list(self, wagon: TrackedWagon, mass_t: float, axles: int) -> bool:
        return not (self._suspect or self.agrees(wagon, mass_t, axles) or self._absurd(wagon, mass_t))

    def in_doubt(self, wagon: TrackedWagon, mass_t: float, light_share: float) -> TrackedWagon:
        """The lighter wagon for caps, and the heavier for energy."""
        listed = self._hump.wagon(wagon.listed)
        light_t = min(listed.light_mass_t, wagon.light_mass_t, mass_t * light_share)
        return listed._replace(mass_t=max(listed.mass_t, mass_t), light_mass_t=light_t)

    def missed(self) -> None:
        self._unweighed_in_a_row += 1
        if self._unweighed_in_a_row >= TUNING.weigher_in_a_row:
            self._hump.notes.put("weigher_silent", self._id)
            self._publish()

    def judge(self, reading: WagonWeight, axles: int) -> bool:
        """Give a wagon its mass. False once the list is wrong in a way that no weigher's fault explains."""
        wagon, self._unweighed_in_a_row = reading.wagon, 0
        self._hump.notes.withdraw("weigher_silent", self._id)
        agrees = self.agrees(wagon, reading.mass_t, axles)
        if self._absurd(wagon, reading.mass_t) and not (agrees and self._is_stuck()):
            self._distrust(disproved=True)
        elif agrees:
            self._agree(reading)
        else:
            self._agreed_in_a_row, self._wrong_in_a_row = 0, self._wrong_in_a_row + 1
            if not self._disproved:
                held = self._replace(reading, self.in_doubt(wagon, reading.mass_t, reading.light_share))
                self._disputes = [*self._disputes, held]
            if len(self._disputes) >= TUNING.weigher_in_a_row and self._one_fault_explains(
                self._disputes[-TUNING.weigher_in_a_row :]
            ):
                self._distrust(disproved=False)
        self._publish()
        # A fault that began under the first of them has spoiled only some of its axles.
        last = self._disputes[-TUNING.weigher_in_a_row :]
        uneven = (
            len(last) == TUNING.weigher_in_a_row and last[0].light_share < 1 - TUNING.weigher_worth_a_revision
        )
        patience = uneven and self._one_fault_explains(last[1:])
        return self._suspect or self._wrong_in_a_row < TUNING.weigher_in_a_row + patience

    def watch(self, *, more_to_come: bool) -> None:
        """A cut that cannot wait for the wagon after it makes do with the one before."""
        for place, each in enumerate(self._disputes):
            due = each.cut.position_m > 0 or not more_to_come
            if due and not self._suspect and not self._hump.notes.has("mass_mismatch", each.cut.id):
                self._name(each)
                if len(self._disputes) == 1 and self._agreed and self._agreed.clears(each):
                    self._disputes[place] = self._replace(each, each.wagon._replace(mass_t=each.mass_t))
        if self._suspect and self._disputes:
            self._sided_with_list |= {each.cut.key for each in self._disputes if _is_as_listed(each.cut)}
            if len(self._sided_with_list) >= TUNING.weigher_deciding_cuts:
                self._distrust(disproved=True)
        self._disputes = [each for each in self._disputes if each.cut.phase in ("waiting", "rolling")]

    def _agree(self, reading: WagonWeight) -> None:
        if not reading.wagon.listed.mass_in_doubt and not self._is_stuck():
            self._agreed, self._wrong_in_a_row = reading, 0
            self._agreed_in_a_row += 1
            if self._agreed_in_a_row >= TUNING.weigher_trusted_after and self._suspect:
                self.repaired()
            for each in [each for each in self._disputes if not self._suspect and reading.clears(each)]:
                self._disputes.remove(each)
                self._replace(each, _weighed(each, agrees=False))
                self._name(each)
        if not self._suspect:
            self._replace(reading, _weighed(reading, agrees=True))

    def _close(self, one_t: float, other_t: float, axles: int) -> bool:
        settings = self._hump.settings.tracking
        sd = math.hypot(settings.weigher_sd / math.sqrt(axles), settings.listed_mass_sd)
        return abs(one_t - other_t) < 4 * sd * max(one_t, other_t) + 1.0

    def _is_stuck(self) -> bool:
        return self._same_loads >= TUNING.weigher_stuck_axles

    def _absurd(self, wagon: TrackedWagon, mass_t: float) -> bool:
        axles, listed_t = len(wagon.shape.axle_offsets_m), wagon.listed.mass_t
        least_t = min(self._least_axle_t * axles, TUNING.weigher_least_of_tare * listed_t)
        return self._is_stuck() or not least_t < mass_t < max(
            TUNING.weigher_most_axle_t * axles, TUNING.weigher_most_of_listed * listed_t
        )

    def _one_fault_explains(self, readings: Sequence[WagonWeight]) -> bool:
        scale = statistics.median(each.mass_t / each.listed_t for each in readings)
        offset_t = statistics.median((each.mass_t - each.listed_t) / each.axles for each in readings)
        return any(
            all(
                self._close(each.mass_t, by * each.listed_t + plus_t * each.axles, each.axles)
                for each in readings
            )
            for by, plus_t in ((scale, 0.0), (1.0, offset_t))
        )

    def _distrust(self, *, disproved: bool) -> None:
        self._suspect, self._agreed_in_a_row = True, 0
        self._hump.notes.put("weigher_unreliable", self._id)
        if disproved:
            for each in (each for each in self._disputes if each.cut.phase == "waiting"):
                self._replace(each, self._hump.wagon(each.wagon.listed))
            self._disproved, self._disputes = True, []

    def repaired(self) -> None:
        self._suspect = self._disproved = False
        self._unweighed_in_a_row = self._same_loads = 0
        self.new_list()
        for code in ("weigher_unreliable", "weigher_silent"):
            self._hump.notes.withdraw(code, self._id)
        self._publish()

    def _publish(self) -> None:
        hump = self._hump
        doubted = self._suspect or hump.notes.has("weigher_silent", self._id)
        for devices in (hump.suspect_sensors, hump.distrusted["weigher"]):
            (devices.add if doubted else devices.discard)(self._id)

    def _replace(self, reading: WagonWeight, wagon: TrackedWagon) -> WagonWeight:
        """Unless something else has changed the wagon since."""
        for place, each in enumerate(reading.cut.wagons):
            if each is reading.wagon:
                self._put(reading.cut, place, wagon)
        return reading._replace(wagon=wagon)

    def _name(self, reading: WagonWeight) -> None:
        masses = {"listed": f"{reading.listed_t:.0f}", "measured": f"{reading.mass_t:.0f}"}
        self._hump.notes.put(
            "mass_mismatch", reading.cut.id, for_s=TUNING.mismatch_shown_s, tracks=(), **masses
        )


def _is_as_listed(cut: FollowedCut) -> bool:
    """Only its braking takes a rolling cut from a dispute back to the list."""
    as_listed = (w.weighed or w.light_mass_t == w.mass_t == w.listed.mass_t for w in cut.wagons)
    return cut.phase == "rolling" and not cut.weighed and all(as_listed)


def _weighed(reading: WagonWeight, *, agrees: bool) -> TrackedWagon:
    _, wagon, mass_t, light_share = reading
    if light_share < 1 - TUNING.weigher_worth_a_revision:
        return wagon._replace(mass_t=mass_t, light_mass_t=mass_t * light_share, weighed=True)
    if (
        agrees
        and abs(mass_t / wagon.mass_t - 1) < TUNING.weigher_worth_a_revision
        and wagon.light_mass_t == wagon.mass_t
    ):
        return wagon._replace(weighed=True)
    return wagon._replace(mass_t=mass_t, light_mass_t=mass_t, weighed=True)
