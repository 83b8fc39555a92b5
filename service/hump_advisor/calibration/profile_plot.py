"""The fitted levels against the stated profile."""

import io
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hump_advisor.calibration.sections import Section
from hump_advisor.calibration.survey import LevelSurvey

_STATED, _FITTED, _DEFECT = "#444444", "#0072b2", "#d55e00"
_LABEL_SHARE = 0.1  # of the width


def profile_plot(survey: LevelSurvey, image_format: str) -> bytes:
    """One route is drawn out: the one with the largest defect, or else with the most measured sections."""
    worst = next(iter(survey.defects), None)

    def interest(track: str) -> tuple[bool, int]:
        sections = survey.routes[track]
        has_worst = any(worst and section.segment == worst.segment for section in sections)
        return has_worst, sum(survey.levels[section].measured for section in sections)

    track = max(survey.routes, key=interest)
    route, sections = survey.layout.routes[track], survey.routes[track]
    ends_m, level_m, sd_m = _levels(survey, sections)
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):  # ids are users' text
        figure = Figure(figsize=(10, 8.5), layout="constrained")
        heights, own, every = figure.subplots(3, sharex=True)
        at_m = np.linspace(0, ends_m[-1], 600)
        stated_m = np.array([route.height_m(m) for m in at_m.tolist()])
        heights.plot(at_m, stated_m, color=_STATED, linestyle="--", label="yard file")
        heights.plot(at_m, stated_m + np.interp(at_m, ends_m, level_m), color=_FITTED, label="as cuts roll")
        heights.set(title=f"{survey.layout.yard.name}: the route to track {track}", ylabel="Height, m")
        heights.legend()
        low_cm, high_cm = 100 * (level_m - 2 * sd_m), 100 * (level_m + 2 * sd_m)
        own.fill_between(ends_m, low_cm, high_cm, color=_FITTED, alpha=0.15, label="± 2 sd, from the crest")
        own.plot(ends_m, 100 * level_m, ".-", color=_FITTED)
        own.set_title("Its level against the yard file")
        own.legend()
        for each in survey.routes.values():
            other_ends_m, other_level_m, _ = _levels(survey, each)
            every.plot(other_ends_m, 100 * other_level_m, color=_FITTED, linewidth=0.6)
        every.set(title="Every route, as far as cuts have rolled", xlabel="Metres from the crest")
        _mark_defects(every, survey)
        for axes in (own, every):
            axes.axhline(0, color=_STATED, linestyle="--", linewidth=0.8)
            axes.set_ylabel("Too high, cm")
        image = io.BytesIO()
        figure.savefig(image, format=image_format, dpi=100)
    return image.getvalue()


def _levels(survey: LevelSurvey, sections: Sequence[Section]) -> np.ndarray:
    """Rows of places, levels and their sd, from the crest on."""
    rows = [(s.to_m, survey.levels[s].level_m.mean, survey.levels[s].level_m.sd) for s in sections]
    return np.array([(0.0, 0.0, 0.0), *rows]).T


def _mark_defects(axes: Axes, survey: LevelSurvey) -> None:
    labelled_m: list[float] = []
    room_m = _LABEL_SHARE * axes.get_xlim()[1]
    for defect in survey.defects:
        section = next(s for s in survey.levels if s.segment == defect.segment and s.to_m >= defect.at_m)
        level = survey.levels[section]
        back = (section.to_m - defect.at_m) / (section.to_m - section.from_m)
        place = defect.at_m, 100 * (level.level_m.mean + back * level.fall_m.mean)
        axes.plot(*place, "o", color=_DEFECT, markersize=4)
        if all(abs(defect.at_m - m) > room_m for m in labelled_m):
            labelled_m.append(defect.at_m)
            label = f"{defect.segment}: {defect.kind}"
            axes.annotate(label, place, (5, -3), textcoords="offset points", color=_DEFECT, fontsize=8)
