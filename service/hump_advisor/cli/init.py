"""`init`: a first yard, settings and register map."""

import os
import re
import shlex
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hump_advisor.cli.common import new_app, within
from hump_config.errors import InputError
from hump_config.places import printable

if TYPE_CHECKING:
    from hump_config.starter.yard import RetarderRow

_USUAL_TRACKS, _TRACKS_PER_BUNDLE, _MOST_IN_A_ROW = 24, 8, 12
_SIGNALS = ("pusher", "track", "weather", "switch", "retarder", "weigher")

app = new_app()


@app.command(help="Write a commented yard, settings and register map from a few figures.")
def init(
    folder: Annotated[Path, typer.Argument(help="Where to write them. No file is overwritten.")],
    tracks: Annotated[int | None, typer.Option(help="Sorting tracks. By default 24.")] = None,
    bundles: Annotated[
        str | None,
        typer.Option(help="How many, or the tracks of each, as in 6,8,8. By default one for 8 tracks."),
    ] = None,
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
    survey: Annotated[
        Path | None, typer.Option(help="A levelling survey in CSV or XLSX: chainage, elevation and track.")
    ] = None,
    retarders: Annotated[
        str,
        typer.Option(
            help="position=type*units, as in '2=KZ-5*2 3=RNZ-2M*3'. "
            "In place of a type, length_m/rated_height_m/entry_speed_mps from a data sheet."
        ),
    ] = "",
    absent: Annotated[
        str, typer.Option(help=f"The signals that it lacks, out of {','.join(_SIGNALS)}.")
    ] = "",
) -> None:
    from hump_config.layout import Layout
    from hump_config.starter.levelling import load_levelling
    from hump_config.starter.yard import HEADING, NOTES, Figures, starter_yard
    from hump_config.yard_writer import yard_to_toml
    from hump_hwio.register_maps.starter import starter_map_toml

    if survey and profile:
        raise InputError("--survey and --profile both give the grades; leave one out")
    figures = Figures(
        folder.resolve().name if name is None else name,
        *_tracks_and_bundles(tracks, bundles),
        _positions(positions),
        within("--track-length", track_length, 150, 3000),
        within("--azimuth", azimuth, -360, 360),
        () if profile is None else _profile(profile),
        load_levelling(survey) if survey else None,
        _retarders(retarders, _positions(positions)),
        _absent(absent),
    )
    layout = Layout(starter_yard(figures))
    texts = {
        "yard.toml": yard_to_toml(layout.yard, HEADING, NOTES, figures.retarder_types),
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


def _tracks_and_bundles(tracks: int | None, bundles: str | None) -> tuple[int, int | list[int]]:
    from hump_config.yard import MAX_TRACKS

    given = (bundles or "").replace(",", " ").split()
    if bundles is not None and not (given and all(re.fullmatch(r"[0-9]{1,6}", size) for size in given)):
        raise InputError(f"--bundles: give a number, or sizes as in 6,8,8; not '{printable(bundles)}'")
    if len(given) > 1:
        sizes = [int(within("--bundles", int(size), 1, MAX_TRACKS)) for size in given]
        if tracks not in (None, sum(sizes)):
            raise InputError(f"--bundles: they hold {sum(sizes)} tracks, but --tracks is {tracks}")
        return int(within("--bundles, in all", sum(sizes), 2, MAX_TRACKS)), sizes
    tracks = int(within("--tracks", _USUAL_TRACKS if tracks is None else tracks, 2, MAX_TRACKS))
    return tracks, int(
        within("--bundles", int(given[0]) if given else -(-tracks // _TRACKS_PER_BUNDLE), 1, tracks)
    )


def _retarders(text: str, positions: frozenset[int]) -> dict[int, "RetarderRow"]:
    from hump_config.model_errors import unknown
    from hump_config.starter.yard import RetarderRow, retarder_catalogue

    rows, catalogue, number = {}, retarder_catalogue(), r"([0-9]+(?:\.[0-9]+)?)"
    for item in text.split():
        row = re.fullmatch(r"([123])=([^*]+)(?:\*([0-9]{1,6}))?", item)
        if not row:
            raise InputError(f"--retarders: '{printable(item)}' is not position=type*units, as in 3=RNZ-2M*3")
        position, name = int(row[1]), row[2]
        if position not in positions:
            raise InputError(f"--retarders: position {position} is not among --positions")
        if sheet := re.fullmatch("/".join([number] * 3), name):
            name = f"position-{position}"
            catalogue[name] = {
                "length_m": within("--retarders, length", float(sheet[1]), 1, 60),
                "rated_height_m": within("--retarders, rated height", float(sheet[2]), 0.05, 10),
                "max_entry_speed_mps": within("--retarders, entry speed", float(sheet[3]), 1, 15),
            }
        elif name not in catalogue:
            raise InputError(f"--retarders: {unknown('retarder type', name, catalogue)}")
        units = int(within("--retarders, units", int(row[3] or 1), 1, _MOST_IN_A_ROW))
        rows[position] = RetarderRow(name, catalogue[name], units)
    return rows


def _absent(text: str) -> list[str]:
    given = text.replace(",", " ").split()
    if not set(given) <= set(_SIGNALS):
        raise InputError(f"--absent: list some of {','.join(_SIGNALS)}; not '{printable(text)}'")
    return [signal for signal in _SIGNALS if signal in given]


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
