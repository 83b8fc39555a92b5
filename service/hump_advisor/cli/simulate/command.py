"""`hump-advisor simulate`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from hump_advisor.cli.common import JsonOption, SettingsOption, new_app, print_json
from hump_config.errors import InputError

app = new_app()

SCORE_FORMAT = 1
MAX_TRAINS = 100_000


class ControllerChoice(StrEnum):
    advisor = "advisor"
    conventional = "conventional"


@app.command()
def simulate(
    yard: Annotated[
        str | None, typer.Option(help="A yard file, or a bundled yard's name. By default the scenario's.")
    ] = None,
    scenario: Annotated[str, typer.Option(help="A scenario file, or a bundled scenario's name.")] = "fair",
    trains: Annotated[int | None, typer.Option(help="By default the scenario's number.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives every controller the same trains.")] = 0,
    controller: Annotated[ControllerChoice, typer.Option(help="Who brakes.")] = ControllerChoice.advisor,
    speed: Annotated[
        float | None,
        typer.Option(help="Humping speed, m/s. The advisor goes slower only where a cut needs it."),
    ] = None,
    settings_file: SettingsOption = None,
    record: Annotated[
        Path | None,
        typer.Option(
            help="Record into this MCAP file, on one core. Another controller is watched in shadow."
        ),
    ] = None,
    cuts: Annotated[bool, typer.Option("--cuts", help="Also print what became of each cut.")] = False,
    list_scenarios: Annotated[bool, typer.Option("--list", help="List the bundled scenarios.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Hump simulated trains in fast time, on all cores, and print their score."""
    if list_scenarios:
        _print_scenarios(as_json)
        return
    if trains is not None and not 1 <= trains <= MAX_TRAINS:
        raise InputError(f"--trains: {trains} is outside 1 to {MAX_TRAINS}")
    if seed < 0:
        raise InputError(f"--seed: {seed} is negative")

    from hump_advisor.cli.simulate.output import print_score
    from hump_advisor.runtime.logs import configure_logs
    from hump_advisor.studies.closed_loop import run_closed_loop, run_trains
    from hump_config.layout import Layout
    from hump_config.settings.file import load_settings
    from hump_config.yard_file import load_yard
    from hump_hwio.sim.scenario import load_scenario
    from hump_hwio.sim.scenario_checks import check_scenario

    settings, the_scenario = load_settings(settings_file), load_scenario(scenario)
    configure_logs(settings.service.log_level, settings.service.log_format)
    usual_yard = settings.yard if "yard" in settings.model_fields_set else the_scenario.yard
    the_yard, trains = load_yard(yard or usual_yard), trains or the_scenario.trains
    check_scenario(the_scenario, Layout(the_yard), scenario)
    options: dict[str, Any] = {
        "yard": the_yard,
        "trains": trains,
        "controller": controller.value,
        "settings": settings.advisor,
        "speed_mps": speed,
    }
    with _progress_bar(trains) as progress:
        if record:
            score = run_closed_loop(the_scenario, seed, record=record, progress=progress, **options)
        else:
            score = run_trains(the_scenario, seed, progress=progress, **options)
    document = {
        "format": SCORE_FORMAT,
        "yard": the_yard.name,
        "scenario": the_scenario.title,
        "controller": controller.value,
        "seed": seed,
        "speed_mps": speed,
        **score.summary(),
        "fault_details": [asdict(fault) for fault in score.faults],
        "train_details": [asdict(train) for train in score.trains],
    }
    if cuts:
        document["cut_details"] = [asdict(cut) for cut in score.cuts]
    (print_json if as_json else print_score)(document)


def _print_scenarios(as_json: bool) -> None:
    from hump_hwio.sim.scenario import bundled_scenarios

    titles = bundled_scenarios()
    if as_json:
        print_json(titles)
        return
    for name, title in titles.items():
        typer.echo(f"{name:{max(map(len, titles))}}  {title}")


@contextmanager
def _progress_bar(trains: int) -> Iterator[Callable[[int], None]]:
    from hump_advisor.cli.progress import progress_bar

    with progress_bar() as show:
        show("Trains", 0, trains)
        yield lambda done: show("Trains", done, trains)
