"""One train, worked out and ready to be drawn."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hump_advisor.recording.source import StepSource
from hump_advisor.recording.times import clock_text, date_text, is_unix_time
from hump_advisor.replay.feed import advised
from hump_advisor.report.causes import alerts_about, causes, mishaps
from hump_advisor.report.intervals import Interval
from hump_advisor.report.outcomes import ReportedCut, cut_outcomes
from hump_advisor.report.story import AlertSpan, TrainStory, read_stories
from hump_advisor.report.words import NOTHING, Words
from hump_config.errors import InputError
from hump_config.model_errors import unknown
from hump_config.yard import Yard

NOTABLE_ROLL_BACK_M = 5.0
# Warnings that the wagons are not those of the list, and so perhaps not those that the report names.
_LIST_IN_DOUBT = ("list_wagon_", "list_order_", "list_type_", "list_reversed", "list_unusable", "cut_longer")


@dataclass
class TrainReport:
    story: TrainStory
    anchor: str
    file_start_t: float
    words: Words

    @cached_property
    def cuts(self) -> list[ReportedCut]:
        return cut_outcomes(self.story, self.anchor)

    @property
    def yard(self) -> Yard:
        return self.story.part.start.yard

    @property
    def title(self) -> str:
        return self.words("train", id=self.story.id) if self.story.id else self.words("no_train")

    @property
    def began(self) -> str:
        return date_text(self.story.from_t) or self.clock(self.story.from_t)

    @property
    def rolled(self) -> bool:
        return any(cut.motion for cut in self.cuts)

    @property
    def grave_alerts(self) -> list[AlertSpan]:
        return [
            span
            for span in self.story.alerts
            if span.alert["severity"] == "alarm" or span.alert["code"].startswith(_LIST_IN_DOUBT)
        ]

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
        if is_unix_time(self.file_start_t):
            return self.words("chart.from_time", time=self.clock(self.file_start_t))
        return self.words("chart.from_start")

    def seconds(self, t: float) -> float:
        """From the start of the file, as `replay --from` takes them."""
        return t - self.file_start_t

    def clock(self, t: float | None) -> str:
        if t is None:
            return NOTHING
        if is_unix_time(t):
            return clock_text(t, self.file_start_t).replace(".", self.words.decimal_mark)
        return self.words("seconds", value=self.words.number(self.seconds(t), 1))

    def link(self, cut_id: str | None) -> str:
        return next((f"#{cut.anchor}" for cut in self.cuts if cut.id == cut_id), "")

    def element(self, interval: Interval) -> str:
        return self.words("fouling", id=interval.element) if interval.kind == "fouling" else interval.element

    def wagon_list(self, cut: ReportedCut) -> str:
        words = self.words
        names = (
            (w.number, w.type, words("tonnes", value=words.brief(w.mass_t)), w.careful and words("careful"))
            for w in cut.wagons
        )
        listed = ", ".join(" ".join(part for part in name if part) for name in names)
        return words("wagons", names=listed) if listed else words("unlisted")

    def causes(self, cut: ReportedCut) -> list[str]:
        return [*mishaps(cut, self.story, self.words), *causes(cut, self.cuts, self.story.part, self.words)]

    def alerts_about(self, cut: ReportedCut) -> list[AlertSpan]:
        return alerts_about(cut, self.story)

    def is_too_close(self, cut: ReportedCut) -> bool:
        least = cut.least_interval
        return least is not None and least.outcome_s.value < self.yard.limits.min_interval_s

    def troubles(self, cut: ReportedCut) -> list[str]:
        """What makes a cut worth a look, each to follow the words "Cut 14"."""
        return list(self._troubles(cut))

    def _troubles(self, cut: ReportedCut) -> Iterator[str]:
        w = self.words
        if not cut.story:
            return
        end_m = cut.story.last["position_m"]
        if cut.too_hard and cut.coupling_mps:
            yield w("trouble.hard", speed=w.reading(cut.coupling_mps), limit=w.kmh(cut.limit_mps))
        if cut.stalled_m is not None:
            yield w("trouble.stalled", position=w.number(cut.stalled_m))
            if end_m < cut.stalled_m - NOTABLE_ROLL_BACK_M:
                yield w("trouble.rolled_back", position=w.number(end_m))
        if cut.ending == "joined":
            yield w("trouble.joined", cut=cut.story.joined, position=w.number(end_m))
        if cut.listed and cut.parts and self.story.has_parted(cut.id):
            yield w("trouble.parted", wagons=len(cut.wagons), listed=len(cut.listed.wagons))
        if cut.misrouted:
            yield w("trouble.misrouted", track=cut.track)
        if cut.was_humped_against_listing:
            yield w("trouble.humped")
        for use in (use for passage in cut.passages for use in passage.retarders if use.above_cap):
            yield w("trouble.above_cap", id=use.id)
        if (least := cut.least_interval) and self.is_too_close(cut):
            interval = w.reading(least.outcome_s, 1)
            yield w("trouble.close", interval=interval, leader=least.leader, element=least.element)


def read_trains(source: StepSource, words: Words, train_id: str | None = None) -> list[TrainReport]:
    stories = read_stories(advised(source))
    if not stories:
        raise InputError(f"{source.path}: holds no whole step to report")
    start_t = stories[0].part.advised_speed_mps.t[0]
    chosen = [story for story in stories if train_id in (None, story.id)]
    if not chosen:
        raise InputError(
            f"{source.path}: {unknown('train', train_id or '', [story.id for story in stories])}"
        )
    return [TrainReport(story, f"train-{number}", start_t, words) for number, story in enumerate(chosen, 1)]


def findings(train: TrainReport) -> list[tuple[ReportedCut, str, list[str]]]:
    """The cuts that need a look, the worst first, each with what happened and why."""

    def gravity(cut: ReportedCut) -> float:
        return cut.coupling_mps.value / cut.limit_mps if cut.too_hard and cut.coupling_mps else 1.5

    def why(cut: ReportedCut) -> list[str]:
        """How it was braked does not explain why a cut parted or went astray."""
        wrongly_braked = any(use.above_cap for passage in cut.passages for use in passage.retarders)
        if cut.too_hard or cut.stalled_m is not None or wrongly_braked or train.is_too_close(cut):
            return train.causes(cut)
        return list(mishaps(cut, train.story, train.words))

    return [
        (cut, f"{train.words('and').join(train.troubles(cut))}.", why(cut))
        for cut in sorted(filter(train.troubles, train.cuts), key=gravity, reverse=True)
    ]
