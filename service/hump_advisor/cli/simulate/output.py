"""The score of `simulate` as tables."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from hump_config.places import printable

# Label, factor and decimals of each rate.
_RATES = {
    "wagons_per_hour": ("Wagons/h while humping", 1, 0),
    "couplings_over_5_kmh": ("Couplings over 5 km/h, % of cuts", 100, 1),
    "couplings_over_2_5_mps": ("Couplings over 2.5 m/s, % of cuts", 100, 2),
    "stopped_short": ("Stopped short, % of cuts", 100, 1),
    "gap_m_per_wagon": ("Gap per wagon, m", 1, 1),
    "stage_changes_per_cut": ("Stage changes per cut", 1, 1),
    "skates_per_cut": ("Skates per cut", 1, 2),
    "pauses_per_train": ("Pauses per train", 1, 1),
    "paused_s_per_train": ("Paused per train, s", 1, 0),
    "warnings_per_train": ("Warnings per train", 1, 2),
}
_MOST_FAULT_LINES = 40
_PIPE_COLUMNS = 160


def print_score(score: Mapping[str, Any]) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPE_COLUMNS
    speed = f" at {score['speed_mps']:g} m/s" if score["speed_mps"] else ""
    console.print(printable(score["scenario"], 200))
    console.print(f"Yard {score['yard']}, controller {score['controller']}{speed}, seed {score['seed']}")
    counts = (
        f"{key.replace('_', ' ')} {score[key]}"
        for key in ("trains", "cuts", "wagons", "cuts_removed", "missed_pins")
    )
    console.print(
        f"{', '.join(counts).capitalize()}; fastest coupling {score['fastest_coupling_mps']:.2f} m/s"
    )
    if score["least_stability"] is not None:
        console.print(f"Least stability coefficient {score['least_stability']:.2f}; a wheel climbs below 1")
    if "cut_details" in score:
        columns = ("Train", "Cut", "Track", "Wagons", "t", "Humped, m/s", "Outcome", "Coupled, m/s", "Gap, m")
        console.print(_table(columns, map(_cut_row, score["cut_details"]), left=(0, 1, 2, 6)))
    console.print(_table(("", "Value", "95 % interval"), _rate_rows(score["rates"]), left=(0,)))
    _print_faults(console, score)
    warnings = Counter(code for train in score["train_details"] for code, _ in train["warnings"])
    if warnings:
        console.print(f"Warnings and alarms: {_tally(warnings)}")


def _table(columns: Sequence[str], rows: Iterable[Sequence[str]], left: Iterable[int]) -> Table:
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for place in set(range(len(columns))) - set(left):
        table.columns[place].justify = "right"
    for row in rows:
        table.add_row(*row)
    return table


def _rate_rows(rates: Mapping[str, Mapping[str, float | None]]) -> Iterable[Sequence[str]]:
    for key, (label, factor, decimals) in _RATES.items():
        value, low, high = (
            "-" if (number := rates[key][part]) is None else f"{number * factor:.{decimals}f}"
            for part in ("value", "low", "high")
        )
        yield label, value, "-" if low == "-" else f"{low} to {high}"


def _cut_row(cut: Mapping[str, Any]) -> Sequence[str]:
    astray = cut["reached_track"] != cut["track"]
    return (
        cut["train"],
        cut["id"],
        f"{cut['reached_track']}, not {cut['track']}" if astray else cut["track"],
        str(cut["wagons"]),
        f"{cut['mass_t']:.0f}",
        "" if cut["humping_speed_mps"] is None else f"{cut['humping_speed_mps']:.2f}",
        cut["outcome"],
        "" if cut["coupled_t"] is None else f"{cut['coupling_speed_mps']:.2f}",
        f"{cut['gap_m']:.1f}" if cut["gap_m"] else "",
    )


def _print_faults(console: Console, score: Mapping[str, Any]) -> None:
    faults = score["fault_details"]
    console.print(f"Faults: {_tally(score['faults']) or 'none'}")
    if not faults:
        return
    rows = (
        (
            f["kind"],
            f["train"],
            ", ".join(f["cuts"]),
            f["element"] or "",
            f"{f['position_m']:.0f}",
            f["detail"],
        )
        for f in faults[:_MOST_FAULT_LINES]
    )
    console.print(
        _table(("Fault", "Train", "Cuts", "Element", "At, m", "Detail"), rows, left=(0, 1, 2, 3, 5))
    )
    if len(faults) > _MOST_FAULT_LINES:
        console.print(f"And {len(faults) - _MOST_FAULT_LINES} more; --json has them all.")


def _tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} {count}" for name, count in counts.items() if count)
