"""`plan`: the plan for a cut list."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hump_advisor.cli.common import (
    JsonOption,
    SettingsOption,
    TemperatureOption,
    WindFromOption,
    WindOption,
    YardOption,
    advisor_settings,
    given_weather,
    new_app,
    print_json,
    within,
)

if TYPE_CHECKING:
    from hump_advisor.advice import CutAdvice, Plan

app = new_app()


@app.command(help="Plan the humping of a cut list: speeds, stages, exit speeds and pauses.")
def plan(
    cut_list: Annotated[Path, typer.Argument(metavar="LIST", help="A cut list: CSV, TSV, XLSX or JSON.")],
    yard: YardOption,
    free_m: Annotated[
        float,
        typer.Option(help="Metres left free in each track behind the train's own wagons."),
    ] = 200.0,
    temperature: TemperatureOption = 15.0,
    wind: WindOption = 0.0,
    wind_from: WindFromOption = 0.0,
    settings: SettingsOption = None,
    as_json: JsonOption = False,
) -> None:
    from hump_advisor.advisor import plan_train
    from hump_advisor.planning.braking.obstacles import tails_leaving_free_m
    from hump_config.cut_lists import load_cut_list
    from hump_config.layout import Layout
    from hump_config.yard_file import load_yard
    from hump_hwio import events

    layout = Layout(load_yard(yard))
    listed = load_cut_list(cut_list, layout)
    for warning in listed.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    weather = given_weather(temperature, wind, wind_from)
    tails_m = tails_leaving_free_m(layout, listed.cuts, within("--free-m", free_m, 0, 5000))
    conditions: list[events.Event] = [
        events.WeatherEvent(
            t=0,
            temperature_c=weather.temperature_c,
            wind_mps=weather.wind_mps,
            wind_from_deg=weather.wind_from_deg,
        ),
        *(events.TrackEvent(t=0, id=track, occupied_from_m=tail_m) for track, tail_m in tails_m.items()),
    ]
    planned = plan_train(layout.yard, listed.cuts, advisor_settings(settings), conditions=conditions)
    if as_json:
        print_json(planned)
    else:
        _print_table(planned)


def _row(cut: "CutAdvice", positions: list[int]) -> list[str]:
    start = [cut["id"], cut["track"], str(len(cut["wagons"])), f"{cut['mass_t']:.0f}"]
    if (coupling := cut["coupling_speed_mps"]) is None:
        return [*start, "held"]
    braking = {
        entry["position"]: f"{entry['stage']}/{entry['max_stage']} {entry['exit_speed_mps']:.1f}"
        for entry in cut["braking"]
    }
    pace = [f"{cut['release_in_s']:.0f}", f"{cut['humping_speed_mps']:.1f}"]
    return [
        *start,
        *pace,
        *(braking.get(p, "") for p in positions),
        f"{coupling['p05']:.1f}-{coupling['p95']:.1f}",
    ]


def _print_table(planned: "Plan") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    positions = sorted({entry["position"] for cut in planned["cuts"] for entry in cut["braking"]})
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    headers = ("Cut", "Track", "Wagons", "t", "At, s", "Push", *(f"Pos. {p}" for p in positions), "Couples")
    for header in headers:
        table.add_column(header, justify="right")
    for cut in planned["cuts"]:
        table.add_row(*_row(cut, positions))
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(table)
    console.print("Speeds are in m/s. At each position: stage/highest safe stage, and exit speed.")
    for pause in planned["pauses"]:
        why = pause["why"]["text"] if "why" in pause else pause["reason"]
        console.print(f"Pause of {pause['duration_s']:.0f} s before cut {pause['before_cut']}. {why}")
    console.print(f"Humping takes {planned['duration_s']:.0f} s.")
