"""`study`: the hump engineer's calculations."""

from pathlib import Path
from typing import Annotated

import typer

from hump_advisor.cli.common import JsonOption, SettingsOption, YardOption, new_app
from hump_advisor.cli.progress import progress_bar
from hump_advisor.cli.study import options
from hump_advisor.cli.study.stability import stability
from hump_config.errors import InputError
from hump_config.yard_file import load_yard

app = new_app()
_WAGONS = "type:mass_t[:resistance] for each wagon"


@app.callback(help="Calculations on a yard file, with the advisor's own predictor.", no_args_is_help=True)
def studies() -> None: ...


@app.command(help="The hardest track, and whether the bad runner reaches its design point.")
def height(
    yard: YardOption,
    wagons: Annotated[str | None, typer.Option(help=f"Another runner: {_WAGONS}.")] = None,
    speed: options.Speed = None,
    temperature: options.Temperature = None,
    wind: options.Wind = None,
    wind_from: options.WindFrom = None,
    assume: options.Assume = None,
    settings: SettingsOption = None,
    as_json: JsonOption = False,
    plot: options.Plot = None,
) -> None:
    from hump_advisor.studies.height import study_height
    from hump_advisor.studies.runners import HEIGHT_RUNNER, design_winter

    loaded = load_yard(yard)
    study = study_height(
        loaded,
        wagons=HEIGHT_RUNNER if wagons is None else wagons,
        speed_mps=speed,
        weather=options.weather(design_winter(loaded), temperature, wind, wind_from),
        **options.basis(assume, settings),
    )
    options.show(study, as_json, plot)


@app.command(help="The design group's intervals, its best braking, and the top humping speed.")
def intervals(
    yard: YardOption,
    track: options.Track = None,
    middle: Annotated[str | None, typer.Option(help=f"Another middle cut: {_WAGONS}.")] = None,
    outer: Annotated[str | None, typer.Option(help="Another cut ahead of it and behind it.")] = None,
    speed: options.Speed = None,
    temperature: options.Temperature = None,
    wind: options.Wind = None,
    wind_from: options.WindFrom = None,
    power: options.Power = None,
    calibration: options.Calibration = None,
    assume: options.Assume = None,
    settings: SettingsOption = None,
    as_json: JsonOption = False,
    plot: options.Plot = None,
) -> None:
    from hump_advisor.studies.intervals import study_intervals
    from hump_advisor.studies.runners import VERY_BAD, design_winter

    loaded = load_yard(yard)
    with progress_bar() as progress:
        study = study_intervals(
            loaded,
            speed_mps=speed,
            track=track,
            middle=middle,
            outer=outer or VERY_BAD,
            weather=options.weather(design_winter(loaded), temperature, wind, wind_from),
            power=options.power(loaded, power, calibration),
            progress=progress,
            **options.basis(assume, settings),
        )
    options.show(study, as_json, plot)


@app.command(help="The permissible exit speeds of a cut, with each boundary named.")
def region(
    yard: YardOption,
    wagons: Annotated[str | None, typer.Option(help=f"The cut: {_WAGONS}.")] = None,
    track: options.Track = None,
    leader: Annotated[str | None, typer.Option(help="The wagons of the cut ahead.")] = None,
    leader_track: Annotated[str | None, typer.Option(help="By default, two switches back.")] = None,
    follower: Annotated[str | None, typer.Option(help="The wagons of the cut behind.")] = None,
    follower_track: Annotated[str | None, typer.Option(help="By default, the next track.")] = None,
    skates: Annotated[bool, typer.Option(help="Whether a skateman finishes the braking.")] = True,
    speed: options.Speed = None,
    temperature: options.Temperature = None,
    wind: options.Wind = None,
    wind_from: options.WindFrom = None,
    power: options.Power = None,
    calibration: options.Calibration = None,
    assume: options.Assume = None,
    settings: SettingsOption = None,
    as_json: JsonOption = False,
    plot: options.Plot = None,
) -> None:
    from hump_advisor.physics.air import Weather
    from hump_advisor.studies.region import study_region
    from hump_advisor.studies.runners import AVERAGE, VERY_GOOD

    loaded = load_yard(yard)
    study = study_region(
        loaded,
        wagons=VERY_GOOD if wagons is None else wagons,
        track=track,
        leader=leader or AVERAGE,
        leader_track=leader_track,
        follower=follower or AVERAGE,
        follower_track=follower_track,
        speed_mps=speed,
        skates=skates,
        weather=options.weather(Weather(), temperature, wind, wind_from),
        power=options.power(loaded, power, calibration),
        **options.basis(assume, settings),
    )
    options.show(study, as_json, plot)


@app.command(help="Wagons a day in each regime of worn retarders, and what each repair gives back.")
def capacity(
    yard: YardOption,
    power: options.Power = None,
    calibration: options.Calibration = None,
    locomotives: Annotated[int, typer.Option(help="Figures are given for one up to this many.")] = 2,
    skatemen: Annotated[
        int | None, typer.Option(help="By default the yard's crew, or else the norm's.")
    ] = None,
    trains: Annotated[
        int, typer.Option(help="Simulated trains in each regime; 0 for the formulas alone.")
    ] = 1,
    speed: options.Speed = None,
    seed: options.Seed = 0,
    assume: options.Assume = None,
    settings: SettingsOption = None,
    as_json: JsonOption = False,
    plot: options.Plot = None,
) -> None:
    from hump_advisor.studies.capacity import study_capacity

    loaded = load_yard(yard)
    with progress_bar() as progress:
        study = study_capacity(
            loaded,
            power=options.power(loaded, power, calibration),
            locomotives=locomotives,
            crew_size=skatemen,
            simulated_trains=trains,
            speed_mps=speed,
            seed=seed,
            progress=progress,
            **options.basis(assume, settings),
        )
    options.show(study, as_json, plot)


@app.command(help="Pauses and capacity against the number of skatemen, and the best split of the tracks.")
def staffing(
    yard: YardOption,
    lists: Annotated[list[Path] | None, typer.Argument(help="Cut lists. By default, random trains.")] = None,
    trains: Annotated[int, typer.Option(help="The number of random trains.")] = 60,
    skatemen: Annotated[int | None, typer.Option(help="The crew of the timeline.")] = None,
    locomotives: Annotated[int, typer.Option(help="Working the hump.")] = 1,
    speed: options.Speed = None,
    seed: options.Seed = 0,
    assume: options.Assume = None,
    settings: SettingsOption = None,
    as_json: JsonOption = False,
    plot: options.Plot = None,
) -> None:
    from hump_advisor.studies.staffing import study_staffing
    from hump_config.cut_lists import load_cut_list
    from hump_config.layout import Layout

    loaded = load_yard(yard)
    with progress_bar() as progress:
        study = study_staffing(
            loaded,
            trains=[load_cut_list(path, Layout(loaded)).cuts for path in lists] if lists else trains,
            crew_size=skatemen,
            locomotives=locomotives,
            speed_mps=speed,
            seed=seed,
            progress=progress,
            **options.basis(assume, settings),
        )
    options.show(study, as_json, plot)


@app.command(help="The cheapest layouts of light retarders.")
def placement(
    yard: YardOption,
    wagon: Annotated[str | None, typer.Option(help="Another good runner: type:mass_t[:resistance].")] = None,
    slots: Annotated[int | None, typer.Option(help="The most on a route. By default, all that fit.")] = None,
    slot_length: Annotated[float, typer.Option(help="Of the track section for one retarder, m.")] = 6.25,
    descent_type: Annotated[str, typer.Option(help="RNZ-2M, RNZ-2, PNZ-1 or one of the yard's.")] = "RNZ-2M",
    park_type: Annotated[str, typer.Option(help="The same, for the park position.")] = "RNZ-2M",
    park_cost: Annotated[
        float, typer.Option(help="A park retarder's price over one of the descent's.")
    ] = 1.0,
    listed: Annotated[int, typer.Option("--list", help="How many equal layouts to list and check.")] = 5,
    effort: Annotated[float, typer.Option(help="Up to 10: a wider search, for more time and memory.")] = 1.0,
    write: Annotated[Path | None, typer.Option(callback=options.writable, help="A new yard file.")] = None,
    layout: Annotated[int, typer.Option(min=1, help="The number of the layout to write.")] = 1,
    speed: options.Speed = None,
    temperature: options.Temperature = None,
    wind: options.Wind = None,
    wind_from: options.WindFrom = None,
    seed: options.Seed = 0,
    assume: options.Assume = None,
    settings: SettingsOption = None,
    as_json: JsonOption = False,
    plot: options.Plot = None,
) -> None:
    from hump_advisor.studies.placement.study import design_wind, study_placement, write_layout

    loaded = load_yard(yard)
    if write and write.exists():
        raise InputError(f"--write {write}: the file exists; name a new one")
    with progress_bar() as progress:
        study = study_placement(
            loaded,
            wagon=wagon,
            slots=slots,
            slot_m=slot_length,
            descent_type=descent_type,
            park_type=park_type,
            park_cost=park_cost,
            listed=listed,
            effort=effort,
            speed_mps=speed,
            weather=options.weather(design_wind(loaded), temperature, wind, wind_from),
            seed=seed,
            progress=progress,
            **options.basis(assume, settings),
        )
    options.show(study, as_json, plot)
    if write:
        typer.echo(write_layout(study, layout, write), err=True)


app.command()(stability)
