"""The demo's live table of cuts."""

import asyncio
import contextlib
from collections.abc import Callable

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from hump_advisor.advice import Advice, CutAdvice
from hump_config.places import printable

_KMH_PER_MPS = 3.6
_REDRAW_S = 0.25
_REPRINT_S = 5.0  # into a file or a pipe
_MAX_ALERTS = 3
_LINES_BESIDE_CUTS = 16
_STYLES = {"info": "", "warning": "yellow", "alarm": "bold red"}
_COLUMNS = ("Cut", "Track", "State", "At m", "km/h", "Stages", "Braking", "Couples", "Gap s")
_LEGEND = "Stages: by position. Couples: forecast, km/h. Gap: least time behind a leader."


def picture(advice: Advice, max_cuts: int = 12) -> Group:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for title in _COLUMNS:
        table.add_column(title, justify="left" if title in ("State", "Braking") else "right", no_wrap=True)
    # On a short screen, keep those nearest to the crest: they are the ones being braked.
    nearest = {id(cut) for cut in sorted(advice["cuts"], key=lambda c: abs(c["position_m"] - 100))[:max_cuts]}
    for cut in advice["cuts"]:
        if id(cut) in nearest:
            cells = (Text(printable(cell, 24)) for cell in _row(cut, advice))
            table.add_row(*cells, style="dim" if cut["state"] == "waiting" else "")
    alerts = [Text(printable(a["text"], 200), _STYLES[a["severity"]]) for a in advice["alerts"][:_MAX_ALERTS]]
    return Group(Text(""), _headline(advice), table, Text(_LEGEND, "dim"), *alerts)


def _headline(advice: Advice) -> Text:
    humping = advice["humping"]
    speed_mps, pause = humping["speed_mps"], humping["pause"]
    line = Text(f"Train {printable(advice['train'])}: " if advice.get("train") else "No train: ")
    if speed_mps > 0:
        line.append(f"push at {speed_mps * _KMH_PER_MPS:.1f} km/h ({speed_mps:.2f} m/s)", "bold green")
    else:
        line.append("stand", "bold")
    if pause and pause["before_cut"]:
        line.append(
            f"; pause before cut {printable(pause['before_cut'])}: {pause['reason'].replace('_', ' ')}"
        )
    return line


def _row(cut: CutAdvice, advice: Advice) -> list[str]:
    braking = (
        f"{name}:{part['stage']}"
        for name, part in advice["retarders"].items()
        if part["cut"] == cut["id"] and part["stage"]
    )
    coupling = cut["coupling_speed_mps"]
    interval_s = min((pair["interval_s"]["p05"] for pair in cut["separation"]), default=None)
    return [
        cut["id"],
        cut["track"],
        cut["state"],
        f"{cut['position_m']:.0f}",
        f"{cut['speed_mps'] * _KMH_PER_MPS:.1f}",
        "-".join(str(position["stage"]) for position in cut["braking"]),
        next(braking, "").ljust(9),
        "" if coupling is None else f"{coupling['p50'] * _KMH_PER_MPS:.1f}" if coupling["p50"] else "short",
        "" if interval_s is None else f"{interval_s:.1f}",
    ]


async def show(console: Console, latest: Callable[[], Advice | None]) -> None:
    """Keep the table up to date until cancelled."""
    live = Live(console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)
    with live if console.is_terminal else contextlib.nullcontext():
        while True:
            if not (advice := latest()):
                await asyncio.sleep(_REDRAW_S)
            elif console.is_terminal:
                live.update(picture(advice, max(4, console.height - _LINES_BESIDE_CUTS)), refresh=True)
                await asyncio.sleep(_REDRAW_S)
            else:
                console.print(picture(advice))
                await asyncio.sleep(_REPRINT_S)
