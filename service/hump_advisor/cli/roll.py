"""`roll`: one unbraked cut."""

import math
from typing import Annotated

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
from hump_config.errors import InputError

app = new_app()
STEP_M = 0.25
DEFAULT_SPACING_M = 50


def _positions_m(text: str, start_m: float, end_m: float) -> list[float]:
    if not text.strip():
        first = math.floor(start_m / DEFAULT_SPACING_M) + 1
        return [float(k * DEFAULT_SPACING_M) for k in range(first, int(end_m // DEFAULT_SPACING_M) + 1)]
    try:
        positions_m = [float(item) for item in text.split(",") if item.strip()]
    except ValueError:
        raise InputError(f"--at: {text!r} is not a list of positions, such as 60,100") from None
    return [within("--at", position_m, start_m, end_m) for position_m in positions_m]


@app.command(help="Roll one unbraked cut, and print its speed and time along the route.")
def roll(
    yard: YardOption,
    track: Annotated[str, typer.Option(help="The sorting track.")],
    wagons: Annotated[str, typer.Option(help="type:mass_t:resistance for each, leading wagon first.")],
    start_m: Annotated[
        float | None, typer.Option(help="The leading coupler's start. By default, where it leaves the train.")
    ] = None,
    start_speed: Annotated[float | None, typer.Option(help="m/s. By default, the nominal speed.")] = None,
    temperature: TemperatureOption = 15.0,
    wind: WindOption = 0.0,
    wind_from: WindFromOption = 0.0,
    at: Annotated[str, typer.Option(help="Positions in metres, such as 60,100. By default, every 50.")] = "",
    settings: SettingsOption = None,
    as_json: JsonOption = False,
) -> None:
    from hump_advisor.forecast.given_roll import GivenRoll
    from hump_advisor.physics.body import given_cut_body
    from hump_advisor.physics.tables import TABLE_START_M
    from hump_config.layout import Layout
    from hump_config.wagon_spec import parse_wagons
    from hump_config.yard_file import load_yard

    layout = Layout(load_yard(yard))
    if track not in layout.routes:
        raise InputError(f"--track: {yard} has no track {track!r}; it has {', '.join(layout.routes)}")
    route, rolling = layout.routes[track], advisor_settings(settings).rolling
    body = given_cut_body(*parse_wagons(wagons, layout.catalogue), layout.catalogue, rolling)
    weather = given_weather(temperature, wind, wind_from)
    given = GivenRoll(body, route, weather, layout.yard.azimuth_deg, rolling, STEP_M)
    start_m = given.tables.release_m(body.resistance_n_per_kn) if start_m is None else start_m
    speed_mps = layout.yard.humping.nominal_speed_mps if start_speed is None else start_speed
    run = given(
        within("--start-m", start_m, TABLE_START_M, route.end_m),
        # A cut that is let go from rest on a grade does roll, which the kernel's "at rest" would deny.
        max(within("--start-speed", speed_mps, 0, 30), 1e-3),
        body.resistance_n_per_kn,
    )
    stop_m = float(run.stop_m()[0])
    points = [
        {
            "position_m": position_m,
            "speed_mps": round(float(run.speed_at(position_m)[0]), 4),
            "time_s": round(float(run.time_at(position_m)[0]), 3),
        }
        for position_m in _positions_m(at, start_m, route.end_m)
        if position_m < stop_m
    ]
    if as_json:
        print_json({"points": points, "stop_m": round(stop_m, 2) if math.isfinite(stop_m) else None})
        return
    print(f"{'position, m':>12} {'speed, m/s':>11} {'time, s':>9}")
    for point in points:
        print("{position_m:12.1f} {speed_mps:11.2f} {time_s:9.1f}".format_map(point))
    print(f"Stops at {stop_m:.1f} m." if math.isfinite(stop_m) else "Still rolling at the end of the track.")
