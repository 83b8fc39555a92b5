"""Figures of the studies of working the hump: capacity and staffing."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hump_advisor.studies.capacity import CapacityStudy
from hump_advisor.studies.staffing import SkateJob, StaffingStudy

_REPAIRS_SHOWN = 14


def _capacity(figure: Figure, study: CapacityStudy) -> None:
    axes = figure.subplot_mosaic([["day", "day"], ["minutes", "repairs"]])
    figure.suptitle(f"{study.yard}: capacity as the retarders wear")
    cases = [*study.regimes, *([study.present] if study.present else [])]
    names = [case.name.replace("_", " ") for case in cases]
    places, locomotives = np.arange(len(cases)), len(cases[0].wagons_per_day)
    for k in range(locomotives):
        offsets = places + 0.8 * ((k + 0.5) / locomotives - 0.5)
        label = f"{k + 1} locomotive{'s' * (k > 0)}, by formula"
        bars = axes["day"].bar(
            offsets, [case.wagons_per_day[k] for case in cases], 0.8 / locomotives, label=label
        )
        axes["day"].bar_label(bars, fmt="%.0f", label_type="center", color="white")
        simulated = np.array([c.simulated.wagons_per_day[k] if c.simulated else None for c in cases], float)
        if not np.isnan(simulated).all():
            axes["day"].plot(offsets + 0.28 / locomotives, simulated, "kD", label=None if k else "simulated")
    ranges = [
        "\n{:.0%} to {:.0%} of rating".format(*c.power_range) if c.power_range else "\n(never in this yard)"
        for c in study.regimes
    ] + [""] * bool(study.present)
    axes["day"].set_xticks(places, [name + text for name, text in zip(names, ranges, strict=True)])
    axes["day"].set_ylabel("wagons a day")
    axes["day"].legend()
    before_min = np.zeros(len(cases))
    for part in asdict(cases[0].minutes):
        minutes = [getattr(case.minutes, part) for case in cases]
        axes["minutes"].barh(names, minutes, left=before_min, label=part)
        before_min += minutes
    axes["minutes"].set(title="One train, by formula", xlabel="minutes")
    axes["minutes"].legend()
    axes["minutes"].invert_yaxis()
    _repairs(axes["repairs"], study)


def _repairs(axes: Axes, study: CapacityStudy) -> None:
    runs = study.alike_repairs()[:_REPAIRS_SHOWN]
    names = [run[0].retarder + (f" and {len(run) - 1} alike" if len(run) > 1 else "") for run in runs]
    bars = axes.barh(names, [run[0].wagons_per_day for run in runs], label="each alone")
    axes.bar_label(bars, fmt="%.0f", padding=3)
    if study.present:
        axes.plot(
            [run[-1].with_those_above or 0.0 for run in runs],
            range(len(runs)),
            "k.-",
            label="all down to here",
        )
        axes.legend()
    title = "What a repair gives back" + ("" if study.present else ", had it alone failed")
    left, right = axes.get_xlim()
    axes.set(title=title, xlabel="wagons a day", xlim=(left if left < -1 else 0, max(1.05 * right, 10)))
    axes.invert_yaxis()


def _staffing(figure: Figure, study: StaffingStudy) -> None:
    figure.set_size_inches(13, 10)
    axes = figure.subplot_mosaic([["crew", "arrivals", "busy"], ["before"] * 3, ["after"] * 3])
    figure.suptitle(f"{study.yard}: skatemen, humping at {study.humping_speed_mps:g} m/s")
    crew = axes["crew"]
    crew.plot([c.skatemen for c in study.crews], [c.wagons_per_day for c in study.crews], "o-")
    crew.axhline(study.wagons_per_day_without_pauses, color="black", linestyle=":", label="without pauses")
    if study.norm:
        crew.axvspan(*study.norm, color="C2", alpha=0.2, label="the norm")
    crew.set(title="Capacity", xlabel="skatemen", ylabel="wagons a day")
    crew.locator_params(axis="x", integer=True)
    crew.legend(loc="lower right")
    if arrivals := study.arrivals:
        seconds = np.linspace(0, 5 * arrivals.mean_s, 21)
        weights = np.full(len(arrivals.intervals_s), 1 / len(arrivals.intervals_s))
        axes["arrivals"].hist(arrivals.intervals_s, seconds.tolist(), weights=weights, label="rolled trains")
        law = -np.diff(np.exp(-seconds / arrivals.mean_s))
        axes["arrivals"].plot((seconds[1:] + seconds[:-1]) / 2, law, label="exponential")
        axes["arrivals"].legend()
    axes["arrivals"].set(title="Between cuts at one skateman", xlabel="s", ylabel="share")
    wagons = [row.wagons for row in study.busy_times]
    for k, speed_mps in enumerate(study.entry_speeds_mps):
        axes["busy"].plot(
            wagons, [row.by_entry_speed_s[k] for row in study.busy_times], label=f"{speed_mps:g} m/s"
        )
    axes["busy"].plot(wagons, [row.rough_fit_s for row in study.busy_times], "k:", label="rough fit")
    axes["busy"].set(title="His time by entry speed", xlabel="wagons in the cut", ylabel="s")
    axes["busy"].legend()
    timeline = study.timeline
    pauses = ", ".join(
        f"{pause_s:.0f} s before cut {cut}" for cut, pause_s in list(timeline.pauses_s.items())[:6]
    )
    axes["after"].sharex(axes["before"])
    _jobs(
        axes["before"],
        timeline.before,
        len(timeline.tracks),
        "Without pauses (grey: walking; red: he is late)",
    )
    more = " …" if len(timeline.pauses_s) > 6 else ""
    _jobs(
        axes["after"], timeline.after, len(timeline.tracks), f"With pauses: {pauses or 'none needed'}{more}"
    )


def _jobs(axes: Axes, jobs: list[SkateJob], skatemen: int, title: str) -> None:
    for job in jobs:
        row = job.skateman + (0.2 if job.late else -0.2)
        axes.barh(row, job.enters_s - job.walks_from_s, 0.4, job.walks_from_s, color="lightgrey")
        color = "#f2a09b" if job.late else "#9cc7e8"
        axes.barh(row, job.free_s - job.enters_s, 0.4, job.enters_s, color=color, edgecolor="white")
        axes.text((job.enters_s + job.free_s) / 2, row, job.cut, ha="center", va="center", fontsize=8)
    axes.set(
        title=title, xlabel="s", ylabel="skateman", yticks=range(1, skatemen + 1), ylim=(skatemen + 0.6, 0.4)
    )


DRAWINGS: dict[type, Callable[[Figure, Any], None]] = {CapacityStudy: _capacity, StaffingStudy: _staffing}
