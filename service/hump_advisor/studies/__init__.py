"""The hump engineer's calculations. Each is imported at its first use, so that commands start quickly."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hump_advisor.studies.assumptions import Assumptions as Assumptions
    from hump_advisor.studies.capacity import study_capacity as study_capacity
    from hump_advisor.studies.height import study_height as study_height
    from hump_advisor.studies.intervals import study_intervals as study_intervals
    from hump_advisor.studies.placement import study_placement as study_placement
    from hump_advisor.studies.placement import write_layout as write_layout
    from hump_advisor.studies.plots import plot_study as plot_study
    from hump_advisor.studies.region import study_region as study_region
    from hump_advisor.studies.staffing import study_staffing as study_staffing

_MODULES = {
    "Assumptions": "assumptions",
    "plot_study": "plots",
    "study_capacity": "capacity",
    "study_height": "height",
    "study_intervals": "intervals",
    "study_placement": "placement",
    "study_region": "region",
    "study_staffing": "staffing",
    "write_layout": "placement",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
