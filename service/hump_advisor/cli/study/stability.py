"""`study stability`: the coefficients and stage caps of one cut."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hump_advisor.cli.common import JsonOption, SettingsOption, YardOption, advisor_settings, print_json
from hump_config.errors import InputError

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
KINDS = ("rail", "shoe", "squeeze")


def stability(
    yard: YardOption,
    track: Annotated[str, typer.Option(help="The sorting track.")],
    wagons: Annotated[str, typer.Option(help="type:mass_t for each, leading wagon first.")],
    wind: Annotated[float, typer.Option(help="The strongest gust, m/s.")] = 10.0,
    wind_from: Annotated[
        float | None, typer.Option(help="Compass degrees. By default, square to the track.")
    ] = None,
    plot: Annotated[Path, typer.Option(help="The drawing: .png, .svg or .pdf.")] = Path("stability.png"),
    settings: SettingsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Draw a cut's stability at each stage, and print its stage caps."""
    from hump_advisor.forecast.stability import full_caps
    from hump_advisor.physics.air import Weather
    from hump_advisor.physics.body import given_cut_body
    from hump_advisor.studies.stability import stability_curves
    from hump_advisor.studies.stability_plot import stability_figure
    from hump_config.layout import Layout
    from hump_config.wagon_spec import parse_wagons
    from hump_config.yard_file import load_yard

    layout, advisor = Layout(load_yard(yard)), advisor_settings(settings)
    if track not in layout.routes:
        raise InputError(f"--track: {yard} has no track {track!r}; it has {', '.join(layout.routes)}")
    if not 0 <= wind <= 80:
        raise InputError(f"--wind: {wind:g} is outside 0 to 80")
    if wind_from is not None and not -720 <= wind_from <= 720:
        raise InputError(f"--wind-from: {wind_from:g} is outside -720 to 720")
    if plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot: {plot} must end in one of {', '.join(PLOT_SUFFIXES)}")
    listed, resistances = parse_wagons(wagons, layout.catalogue)
    body = given_cut_body(listed, resistances, layout.catalogue, advisor.rolling)
    route, azimuth_deg = layout.routes[track], layout.yard.azimuth_deg
    weather = Weather(wind_mps=wind, wind_from_deg=azimuth_deg + 90 if wind_from is None else wind_from)
    labels = [f"#{place}" for place in range(1, len(listed) + 1)]

    caps = full_caps(body, body.wagon_mass_t, route, weather, azimuth_deg, advisor, labels, layout.catalogue)
    curves = stability_curves(layout, route, body, weather, advisor)
    title = f"{layout.yard.name}, track {track}, gusts of {wind:g} m/s: the least stable wagon, without caps"
    try:
        stability_figure(curves, route, caps.permitted, title).savefig(plot, dpi=110)
    except OSError as error:
        raise InputError(f"--plot: cannot write {plot}: {error.strerror}") from None

    at_caps = caps.wagon_stability([retarder.type.top_stage for retarder in route.retarders])
    document = {
        "yard": layout.yard.name,
        "track": track,
        "plot": str(plot),
        "permitted": dict(zip(KINDS, caps.permitted.tolist(), strict=True)),
        "wagons": [
            {
                "type": wagon.type,
                "mass_t": wagon.mass_t,
                "caps": {
                    retarder.id: {"max_stage": int(caps.stage[r, w]), "limit": caps.limit(r, w)}
                    for r, retarder in enumerate(route.retarders)
                },
                "stability": at_caps[w],
            }
            for w, wagon in enumerate(listed)
        ],
        "without_caps": [
            {"stage": stage, **dict(zip(KINDS, least.round(2).tolist(), strict=True))}
            for stage, least in enumerate(curves.coefficients.min(axis=(2, 3)))
        ],
    }
    (print_json if as_json else _print_tables)(document)


def _print_tables(document: dict[str, Any]) -> None:
    def cap_text(cap: dict[str, Any]) -> str:
        limit = cap["limit"]
        return str(cap["max_stage"]) + (
            "" if limit["cause"] == "none" else " ({cause} {wagon})".format_map(limit)
        )

    wagons = document["wagons"]
    print("The highest stage while the wagon is in the retarder (what limits it), and the least K at those:")
    _print_table(
        ["wagon", *wagons[0]["caps"], *KINDS],
        *(
            [
                f"{wagon['stability']['wagon']} {wagon['type']} {wagon['mass_t']:g} t",
                *map(cap_text, wagon["caps"].values()),
                *(f"{wagon['stability'][kind]:.2f}" for kind in KINDS),
            ]
            for wagon in wagons
        ),
    )
    print("The least K with every wagon braked at one stage:")
    rows = [*document["without_caps"], {"stage": "permitted", **document["permitted"]}]
    _print_table(["stage", *KINDS], *([str(row["stage"]), *(f"{row[k]:.2f}" for k in KINDS)] for row in rows))
    print(f"Drawn in {document['plot']}.")


def _print_table(*rows: list[str]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print()
