"""The studies' results as text and tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from hump_advisor.physics.air import Weather
    from hump_advisor.studies.capacity import CapacityStudy
    from hump_advisor.studies.height import HeightStudy
    from hump_advisor.studies.intervals import IntervalsStudy
    from hump_advisor.studies.placement import PlacementStudy
    from hump_advisor.studies.region import RegionStudy
    from hump_advisor.studies.staffing import StaffingStudy

Parts = Iterator[str | Table]
_PIPED_WIDTH = 130


def print_study(study: object) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    for part in _PARTS[type(study).__name__](study):
        console.print(Text(part) if isinstance(part, str) else part)


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """A column is `heading:format` for numbers, or a bare heading for text."""
    table, formats = (
        Table(box=box.SIMPLE_HEAD, pad_edge=False),
        [column.partition(":")[2] for column in columns],
    )
    for column, spec in zip(columns, formats, strict=True):
        table.add_column(column.partition(":")[0], justify="right" if spec else "left", overflow="fold")
    for row in rows:
        table.add_row(
            *(Text("–" if v is None else format(v, spec)) for v, spec in zip(row, formats, strict=True))
        )
    return table


def _weather(weather: "Weather") -> str:
    wind = f"{weather.wind_mps:g} m/s from {weather.wind_from_deg:g}°" if weather.wind_mps else "calm"
    return f"{weather.temperature_c:g} °C, {wind}"


def _group(runners: Sequence[str], tracks: Sequence[str]) -> str:
    return "; ".join(f"{runner} to track {track}" for runner, track in zip(runners, tracks, strict=True))


def _height(study: "HeightStudy") -> Parts:
    yield f"{study.runner}, humped at {study.humping_speed_mps:g} m/s; {_weather(study.weather)}."
    yield _table(
        [
            "track",
            "design point, m:.1f",
            "drop, m:.3f",
            "work, m:.3f",
            "speed there, m/s:.2f",
            "stops at, m:.1f",
            "",
        ],
        (
            (
                t.track,
                t.design_point_m,
                t.drop_m,
                t.work_m,
                t.speed_mps,
                t.stop_m,
                "foul" if t.stops_foul else "",
            )
            for t in study.tracks
        ),
    )
    yield f"The hardest track is {study.hardest_track}."
    if study.reaches:
        yield f"The runner reaches {study.design_point_m:.1f} m with {study.speed_mps:.2f} m/s."
    else:
        lacking = "more than 10" if study.height_lacking_m is None else f"{study.height_lacking_m:.2f}"
        yield f"The runner stops at {study.stop_m:.1f} m, short of {study.design_point_m:.1f} m."
        yield f"The crest would have to be {lacking} m higher."
    if short := sum(not track.reaches for track in study.tracks):
        yield f"It stops short on {short} of {len(study.tracks)} tracks."


def _intervals(study: "IntervalsStudy") -> Parts:
    group, pairs = study.at_speed, ["first pair, s:.2f", "second pair, s:.2f"]
    yield f"{_group(study.runners, study.tracks)}; {_weather(study.weather)}."
    verdict = "separates" if group.separates else "does NOT separate"
    yield f"At {group.humping_speed_mps:g} m/s the group {verdict}."
    rows: list[tuple[object, ...]] = [("crest", "", 0, *group.crest_intervals_s)]
    rows += [(e.id, e.kind, e.from_m, *e.intervals_s) for e in group.elements]
    rows += [("least", "of all", None, *group.least_intervals_s)]
    rows += [("least", "past the braking", None, *group.equalised_intervals_s)]
    if group.skateman_spare_s:
        rows += [("skateman", "spare time, not counted", None, *group.skateman_spare_s)]
    yield _table(["element", "", "from, m:.1f", *pairs], rows)
    yield "The best braking of the middle cut:"
    yield _table(
        ["position", "entry, m/s:.2f", "exit, m/s:.2f", "energy height, m:.3f"],
        ((b.position, b.entry_speed_mps, b.exit_speed_mps, b.height_m) for b in group.braking),
    )
    if not group.entry_speeds_hold:
        yield "No braking keeps the middle cut within every entry speed."
    yield "The least intervals against the humping speed:"
    yield _table(["m/s:.2f", *pairs], ((p.humping_speed_mps, *p.least_intervals_s) for p in study.by_speed))
    if top := study.at_max_speed:
        where = f", least interval at {top.limiting_element}" if top.limiting_element else ""
        yield f"Top humping speed: {top.humping_speed_mps:.2f} m/s{where}."
    else:
        yield "No humping speed separates the group."


def _region(study: "RegionStudy") -> Parts:
    group = _group(study.runners, study.tracks)
    yield f"{group}; {study.humping_speed_mps:g} m/s; {_weather(study.weather)}."
    yield (
        "Highest stable stages: "
        + ", ".join(f"{name} {stage}" for name, stage in study.stage_caps.items())
        + "."
    )
    yield _table(
        ["boundary", "excludes:.0%", "bounds the region"],
        ((b.name, b.excludes_share, "yes" if b.binds else "") for b in study.boundaries),
    )
    if study.centre_mps is None:
        broken = ", ".join(b.name for b in study.boundaries if b.excludes_share == 1)
        yield "No exit speeds are permissible." + (f" None of them meets: {broken}." if broken else "")
        return
    firsts = sorted({row.first_exit_mps or 0.0 for row in study.rows})
    shown = {*firsts[:: max(len(firsts) // 12, 1)], firsts[-1]}
    first, last = study.positions[0], study.positions[-1]
    columns = [f"exit {first}, m/s:.2f", f"exit {last} from:.2f", "to:.2f", "bounded below by", "above by"]
    rows = [(r.first_exit_mps, r.from_mps, r.to_mps, r.below, r.above) for r in study.rows]
    skip = int(first == last)
    yield _table(columns[skip:], (row[skip:] for row in rows if (row[0] or 0.0) in shown))
    yield "Furthest from every boundary: " + " and ".join(f"{v:.2f}" for v in study.centre_mps) + " m/s."


def _capacity(study: "CapacityStudy") -> Parts:
    yield _table(
        ["switch level", "parting probability:.3f", "route, m:.1f", "occupied, min:.2f"],
        ((k.level, k.parting_probability, k.route_m, k.occupied_min) for k in study.levels),
    )
    yield (
        f"Waiting for a clear route: {study.mean_wait_min:.3f} min for each of "
        f"{study.cuts_that_may_wait:.1f} cuts, {study.wait_per_train_min:.1f} min a train. "
        f"Skates are worked by a crew of {len(study.crew)}."
    )
    cases = [*study.regimes, *([study.present] if study.present else [])]
    columns = ["regime", "power left", "m/s:.2f", "by", "train, min:.1f"]
    columns += [f"wagons a day, {n + 1} loco:.0f" for n in range(len(cases[0].wagons_per_day))]
    rows: list[tuple[object, ...]] = []
    for case in cases:
        name, unreached = case.name.replace("_", " "), "" if case is study.present else "never"
        left = "{:.0%} to {:.0%}".format(*case.power_range) if case.power_range else unreached
        rows.append((name, left, case.humping_speed_mps, "formula", case.humping_min, *case.wagons_per_day))
        if run := case.simulated:
            at = "" if case.power is None else f"at {case.power:.0%}"
            rows.append(("", at, None, f"{run.trains} simulated", run.humping_min, *run.wagons_per_day))
    yield _table(columns, rows)
    for case in cases:
        if run := case.simulated:
            faults = ", ".join(f"{count} {kind}" for kind, count in run.faults.items()) or "none"
            yield (
                f"Simulated '{case.name.replace('_', ' ')}', per train: {run.pauses_per_train:.1f} pauses, "
                f"{run.lowered_per_train:.1f} cuts lowered by locomotive. Faults in all: {faults}."
            )
        if case is study.present or len(case.routes_by_regime) > 1:
            routes = ", ".join(f"{n} {name.replace('_', ' ')}" for name, n in case.routes_by_regime.items())
            yield f"Routes in '{case.name.replace('_', ' ')}': {routes}."
    yield from _repairs(study)


def _repairs(study: "CapacityStudy") -> Parts:
    if not study.repairs:
        return
    yield (
        "Repairs:"
        if study.present
        else "No retarder was given as worn, so each is valued as if it alone had failed:"
    )
    columns = [
        "retarders",
        "power left:.0%",
        "tracks:d",
        "each gives back, wagons a day:.0f",
        "all down to here:.0f",
    ]
    end = len(columns) - (study.present is None)
    rows = []
    for alike in study.alike_repairs():
        names, last = " ".join(repair.retarder for repair in alike), alike[-1]
        rows.append((names, last.power, last.tracks, last.wagons_per_day, last.with_those_above)[:end])
    yield _table(columns[:end], rows)


def _split(crew: Sequence[Sequence[str]]) -> str:
    return ", ".join(f"{tracks[0]}…{tracks[-1]}" if len(tracks) > 1 else tracks[0] for tracks in crew)


def _staffing(study: "StaffingStudy") -> Parts:
    norm = "{} to {} skatemen".format(*study.norm) if study.norm else "not published for so many tracks"
    yield f"{study.trains} trains at {study.humping_speed_mps:g} m/s, braked by skates. The norm is {norm}."
    if study.tracks_without_thrower:
        yield f"A skate thrower is assumed at the start of tracks {', '.join(study.tracks_without_thrower)}."
    crews = [("norm" if crew.within_norm else "", crew) for crew in study.crews]
    crews += [("yard's own", study.own_crew)] if study.own_crew else []
    yield _table(
        ["skatemen:d", "", "pauses a train:.1f", "min a train:.1f", "wagons a day:.0f", "tracks"],
        (
            (c.skatemen, mark, c.pauses_per_train, c.pause_min_per_train, c.wagons_per_day, _split(c.tracks))
            for mark, c in crews
        ),
    )
    yield f"Without pauses: {study.wagons_per_day_without_pauses:.0f} wagons a day."
    timeline = study.timeline
    yield f"The first train, with skatemen on {_split(timeline.tracks)}; times in seconds:"
    yield _table(
        [
            "cut",
            "track",
            "skateman:d",
            "arrives:.0f",
            "free:.0f",
            "",
            "pause:.0f",
            "then arrives:.0f",
            "free:.0f",
        ],
        (
            (
                *(
                    job.cut,
                    job.track,
                    job.skateman,
                    job.enters_s,
                    job.free_s,
                    "he is late" if job.late else "",
                ),
                *(timeline.pauses_s.get(job.cut), after.enters_s, after.free_s),
            )
            for job, after in zip(timeline.before, timeline.after, strict=True)
        ),
    )
    if arrivals := study.arrivals:
        yield (
            f"A skateman gets a cut every {arrivals.mean_s:.0f} s; the coefficient of variation is "
            f"{arrivals.variation:.2f} (exponential: 1)."
        )
    yield "His time in seconds without the walk, by entry speed:"
    yield _table(
        ["wagons:d", *(f"{speed:g} m/s:.0f" for speed in study.entry_speeds_mps), "rough fit:.0f"],
        ((row.wagons, *row.by_entry_speed_s, row.rough_fit_s) for row in study.busy_times),
    )


def _placement(study: "PlacementStudy") -> Parts:
    yield f"{len(study.slots)} slots, up to {study.slots_per_route} on a route; {_weather(study.weather)}."
    if study.no_layout_at_mps:
        speeds = ", ".join(f"{speed:g}" for speed in study.no_layout_at_mps)
        yield f"No layout was found that keeps the constraints at {speeds} m/s."
    if study.cost is None:
        return
    yield (
        f"At {study.humping_speed_mps:g} m/s the least cost is {study.cost:g}; "
        f"layouts at that cost: {study.equally_good:,}."
    )
    yield (
        "Every choice was tried."
        if study.exhaustive
        else "The choices were too many to try all: more --effort may find cheaper or further layouts."
    )
    for layout in study.layouts:
        trial = layout.monte_carlo
        yield f"\nLayout {layout.number}: {len(layout.stages)} {study.descent_type} on the descent"
        yield "  slot (stage): " + (
            ", ".join(f"{slot} ({stage})" for slot, stage in layout.stages.items()) or "none"
        )
        runs = [
            (units, [track for track, _ in run])
            for units, run in groupby(layout.park_retarders.items(), lambda p: p[1])
        ]
        parks = "; ".join(f"{units} each on {_split([tracks])}" for units, tracks in runs)
        yield f"  {sum(layout.park_retarders.values())} {study.park_type} in the park: {parks}"
        yield (
            f"  Monte Carlo, {trial.samples} draws: "
            f"least probability {trial.least_probability:.3f} ({trial.weakest})"
            + ("" if trial.holds else ". THE CHECK FAILED")
        )
    yield _table(
        ["slot", "from, m:.2f", "to, m:.2f", "tracks", "share of the layouts:.0%"],
        (
            (s.id, s.from_m, s.to_m, _split([s.tracks]), s.share_of_layouts)
            for s in study.slots
            if s.share_of_layouts
        ),
    )


_PARTS: dict[str, Callable[[Any], Parts]] = {
    "HeightStudy": _height,
    "IntervalsStudy": _intervals,
    "RegionStudy": _region,
    "CapacityStudy": _capacity,
    "StaffingStudy": _staffing,
    "PlacementStudy": _placement,
}
