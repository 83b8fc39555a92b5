"""One train, worked out and ready to be drawn."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hump_advisor.recording.times import clock_text
from hump_advisor.report.figures import kmh, spoken
from hump_advisor.report.markup import Html, tag
from hump_advisor.report.outcomes import ReportedCut, cut_outcomes
from hump_advisor.report.story import TrainStory
from hump_config.yard import Yard


@dataclass
class TrainReport:
    story: TrainStory
    anchor: str
    file_start_t: float

    @cached_property
    def cuts(self) -> list[ReportedCut]:
        return cut_outcomes(self.story, self.anchor)

    @property
    def yard(self) -> Yard:
        return self.story.part.start.yard

    @property
    def title(self) -> str:
        return f"Train {self.story.id}" if self.story.id else "Between trains"

    @cached_property
    def humping_t(self) -> tuple[float, float]:
        """From a little before the first cut came to the crest, to a little after the last braking."""
        seen = [cut.samples for cut in self.story.cuts.values() if cut.samples]
        if not seen:
            return self.story.from_t, self.story.to_t
        first_t, last_t = min(samples[0].t for samples in seen), max(samples[-1].t for samples in seen)
        ends = [stand.to_t for stand in self.story.stands]
        ends += [passage.to_t for cut in self.cuts for passage in cut.passages]
        ends += [c.skate.get("free_at", c.skate["at"]) for c in self.story.cuts.values() if c.skate]
        ends += [cut.released_t or cut.last_t for cut in self.story.cuts.values()]
        return max(first_t - 10, self.story.from_t), min(max(ends), last_t) + 10

    @property
    def time_axis(self) -> tuple[float, float]:
        return self.seconds(self.humping_t[0]), self.seconds(self.humping_t[1])

    @property
    def time_label(self) -> str:
        start = self.clock(self.file_start_t)
        return f"seconds from {'the start of the file' if start.endswith(' s') else start}"

    def seconds(self, t: float) -> float:
        """From the start of the file, as `replay --from` takes them."""
        return t - self.file_start_t

    def clock(self, t: float) -> str:
        return clock_text(t, self.file_start_t)

    def link(self, cut_id: str | None) -> str:
        cut = next((cut for cut in self.cuts if cut.id == cut_id and cut.motion), None)
        return f"#{cut.anchor}" if cut else ""

    def linked(self, cut_id: str) -> Html:
        return tag("a", cut_id, href=self.link(cut_id))

    def troubles(self, cut: ReportedCut) -> list[str]:
        """What makes a cut worth a look, each to follow the words "Cut 14"."""
        return list(self._troubles(cut))

    def _troubles(self, cut: ReportedCut) -> Iterator[str]:
        if cut.too_hard and cut.coupling_mps:
            yield f"coupled at {spoken(cut.coupling_mps)} km/h (limit {kmh(cut.limit_mps)})"
        if cut.story and cut.story.stalled:
            yield f"stalled at ≈{cut.story.last['position_m']:.0f} m"
        if cut.story and cut.ending == "joined":
            yield f"ran on as one with cut {cut.story.joined} from ≈{cut.story.last['position_m']:.0f} m"
        if cut.misrouted:
            yield f"ran onto track {cut.track}"
        if cut.motion and cut.listed and cut.listed.must_not_roll:
            yield "was humped against its listing"
        least = cut.least_interval
        for use in (use for passage in cut.passages for use in passage.retarders if use.above_cap):
            yield f"was braked above its allowed stage in {use.id}"
        if least and least.outcome_s.value < self.yard.limits.min_interval_s:
            yield f"was only {spoken(least.outcome_s, 1)} s behind cut {least.leader} at {least.element}"
