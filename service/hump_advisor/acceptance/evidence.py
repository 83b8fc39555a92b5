"""All that the sheet rests on, gathered from the files one at a time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from hump_advisor.acceptance.comparisons import Comparison, FreeForecasts
from hump_advisor.calibration.calibrate import Calibrated, calibrate
from hump_advisor.recording.source import StepSource
from hump_advisor.replay.feed import advised
from hump_advisor.report.outcomes import cut_outcomes
from hump_advisor.report.story import read_stories


@dataclass
class Evidence:
    calibrated: Calibrated
    files: int
    trains: int = 0
    cuts: int = 0  # that rolled
    comparisons: list[Comparison] = field(default_factory=list)
    passages: Counter[str] = field(default_factory=Counter)  # by retarder
    above_cap: Counter[str] = field(default_factory=Counter)
    warnings: Counter[str] = field(default_factory=Counter)  # and alarms, by code
    first_texts: dict[str, str] = field(default_factory=dict)


def gather(sources: Sequence[StepSource]) -> Evidence:
    evidence = Evidence(calibrate(sources), len(sources))
    counted: set[tuple[str, float, float]] = set()  # the same run given twice proves no more
    for source in sources:
        forecasts = FreeForecasts()
        stories = read_stories(forecasts.noted_from(advised(source)))
        stories = [story for story in stories if (story.id, story.from_t, story.to_t) not in counted]
        counted |= {(story.id, story.from_t, story.to_t) for story in stories}
        rolled = [(story, [cut for cut in cut_outcomes(story, "") if cut.motion]) for story in stories]
        for story, cuts in rolled:
            motions = [c.motion for other, own in rolled if other.part is story.part for c in own if c.motion]
            evidence.trains += bool(cuts)
            evidence.cuts += len(cuts)
            for cut in cuts:
                evidence.comparisons += forecasts.compared(cut, motions, story.part)
                uses = [use for passage in cut.passages for use in passage.retarders]
                evidence.passages.update(use.id for use in uses)
                evidence.above_cap.update(use.id for use in uses if use.above_cap)
        for alert in {id(span): span.alert for story in stories for span in story.alerts}.values():
            if alert["severity"] != "info":
                evidence.warnings[alert["code"]] += 1
                evidence.first_texts.setdefault(alert["code"], alert["text"])
    return evidence
