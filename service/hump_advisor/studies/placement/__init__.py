"""The cheapest layouts of light retarders."""

from hump_advisor.studies.placement.study import PlacementStudy, study_placement, write_layout

__all__ = ["PlacementStudy", "study_placement", "write_layout"]
