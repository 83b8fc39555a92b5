"""The splits that the advice makes by itself, where the yard has a person to pull one more pin."""

import math
from collections.abc import Sequence

from hump_advisor.findings import Finding
from hump_advisor.planning.plan import TrainPlan
from hump_advisor.tracking.consist.editing import Editing
from hump_config.trains import Wagon
from hump_config.yard import Uncoupler

SPLIT_BEFORE_M = 25.0  # assumed: the uncoupler must know of a split 20 m before the crest


def ends_within_limits(wagons: Sequence[Wagon], uncoupler: Uncoupler) -> list[int]:
    """Behind which wagons a cut must be split. The parts are of about equal length."""
    longest = uncoupler.max_cut_wagons or len(wagons)
    longest_careful = min(uncoupler.max_careful_cut_wagons or longest, longest)
    ends = [0]
    while rest := wagons[ends[-1] :]:
        count, careful_count = (
            math.ceil(len(rest) / math.ceil(len(rest) / limit)) for limit in (longest, longest_careful)
        )
        plain = next((k for k, wagon in enumerate(rest) if wagon.careful or wagon.no_strike), count)
        ends.append(ends[-1] + min(count, max(plain, careful_count)))
    return ends[1:-1]


class Splitting:
    def __init__(self, uncoupler: Uncoupler | None, editing: Editing) -> None:
        self._uncoupler, self._editing = uncoupler, editing
        self._revision: int | None = None
        self._plan: TrainPlan | None = None
        self.findings: list[Finding] = []

    def step(self, plan: TrainPlan | None) -> bool:
        """`plan` is the last step's. Tells whether a cut was split."""
        if self._uncoupler is None:
            return False
        before = self._editing.revision
        if plan is not None and plan is not self._plan:
            self._plan = plan
            self._take_remedies(plan)
        if self._editing.revision != self._revision:
            self._keep_limits(self._uncoupler)
            self._revision = self._editing.revision
        return self._editing.revision != before

    def _take_remedies(self, plan: TrainPlan) -> None:
        for each in plan.cuts:
            # The part behind a wagon that must not be struck would only be held in its turn.
            if each.hold and each.hold.remedies and not each.makeup.listed.must_not_be_struck:
                for remedy in each.hold.remedies:
                    if remedy["kind"] == "split":
                        after_wagons = [remedy["command"]["after_wagons"]]
                        self._editing.split_ahead(each.makeup, after_wagons, SPLIT_BEFORE_M)

    def _keep_limits(self, uncoupler: Uncoupler) -> None:
        shortest = min(uncoupler.max_cut_wagons or math.inf, uncoupler.max_careful_cut_wagons or math.inf)
        self.findings = []
        for cut in self._editing.waiting:
            if len(cut.listed.wagons) > shortest and not cut.listed.must_not_roll:
                ends = ends_within_limits(cut.listed.wagons, uncoupler)
                if ends and not self._editing.split_ahead(cut, ends, SPLIT_BEFORE_M):
                    self.findings.append(Finding("cut_too_long", cut.id, {"after": str(ends[0])}))
