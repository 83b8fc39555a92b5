"""One figure for each study."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from hump_advisor.studies.plots import operation, profile
from hump_config.errors import InputError

_DRAWINGS: dict[type, Callable[[Figure, Any], None]] = {**profile.DRAWINGS, **operation.DRAWINGS}
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # ids are users' text
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.25,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "legend.fontsize": 9,
}


def plot_study(study: object, path: str | Path) -> None:
    """Draw the result of a study to a PNG, SVG or PDF file."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(12, 8), layout="constrained")
        _DRAWINGS[type(study)](figure, study)
        try:
            figure.savefig(path, dpi=110)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
