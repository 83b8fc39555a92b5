"""`init`: a first yard, settings and register map."""

import os
import re
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from hump_advisor.cli.common import new_app, within
from hump_config.errors import InputError
from hump_config.places import printable

_TRACKS_PER_BUNDLE = 8

app = new_app()


@app.command(help="Write a commented yard, settings and register map from a few figures.")
def init(
    folder: Annotated[Path, typer.Argument(help="Where to write them. No file is overwritten.")],
    tracks: Annotated[int, typer.Option(help="Sorting tracks.")] = 24,
    bundles: Annotated[int | None, typer.Option(help="Bundles. By default one for 8 tracks.")] = None,
    positions: Annotated[
        str, typer.Option(help="The retarder positions that it has: 1 master, 2 group, 3 park.")
    ] = "1,2,3",
    profile: Annotated[
        str | None,
        typer.Option(help="length_m:grade pairs from the crest, as in '30:45 120:11 150:1.5 800:0.6'."),
    ] = None,
    track_length: Annotated[float, typer.Option(help="The useful length of a track, m.")] = 800,
    azimuth: Annotated[float, typer.Option(help="The compass direction in which cuts roll.")] = 0,
    name: Annotated[str | None, typer.Option(help="The yard's name. By default the folder's.")] = None,
) -> None:
    from hump_config.layout import Layout
    from hump_config.starter.yard import HEADING, NOTES, Figures, starter_yard
    from hump_config.yard import MAX_TRACKS
    from hump_config.yard_writer import yard_to_toml
    from hump_hwio.register_maps.starter import starter_map_toml

    within("--tracks", tracks, 2, MAX_TRACKS)
    bundles = -(-tracks // _TRACKS_PER_BUNDLE) if bundles is None else bundles
    within("--bundles", bundles, 1, tracks)
    figures = Figures(
        folder.resolve().name if name is None else name,
        tracks,
        bundles,
        _positions(positions),
        within("--track-length", track_length, 150, 3000),
        within("--azimuth", azimuth, -360, 360),
        () if profile is None else _profile(profile),
    )
    layout = Layout(starter_yard(figures))
    texts = {
        "yard.toml": yard_to_toml(layout.yard, HEADING, NOTES),
        "registers.toml": starter_map_toml(layout),
        "settings.toml": files("hump_config.starter").joinpath("settings.toml").read_text("utf-8"),
    }
    _write(folder, texts)
    yard, settings = (shlex.quote(str(folder / file)) for file in ("yard.toml", "settings.toml"))
    print(f"Wrote {', '.join(texts)} in {folder}.")
    print("The dimensions are typical ones: correct them from your drawings before you trust any advice.")
    print(f"  See it       hump-advisor check {yard} --plot yard.png")
    print(f"  Try it       hump-advisor demo --yard {yard}")
    print(f"  Serve it     hump-advisor serve --settings {settings}")
    print(f"  and feed it  hump-advisor rehearse --settings {settings}")


def _positions(text: str) -> frozenset[int]:
    given = text.replace(",", " ").split()
    if not given or not set(given) <= {"1", "2", "3"}:
        raise InputError(f"--positions: list some of 1, 2 and 3, as in 1,2; not '{printable(text)}'")
    return frozenset(map(int, given))


def _profile(text: str) -> list[tuple[float, float]]:
    pieces = []
    for item in re.split(r",?\s+|;\s*", text.strip()):
        pair = re.fullmatch(r"(\d+(?:[.,]\d+)?):(-?\d+(?:[.,]\d+)?)", item)
        if not pair:
            raise InputError(
                f"--profile: '{printable(item)}' is not length_m:grade; part the pairs with spaces"
            )
        length_m, grade = (float(number.replace(",", ".")) for number in pair.groups())
        pieces.append((within("--profile, length", length_m, 1, 5000), within("--profile", grade, -100, 100)))
    return pieces


def _write(folder: Path, texts: dict[str, str]) -> None:
    if taken := [name for name in texts if os.path.lexists(folder / name)]:
        raise InputError(f"{folder / taken[0]}: exists already, so nothing was written; name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be written: {error.strerror}") from None
