"""Settings of planning."""

from hump_config.base import FileModel


class PlanningSettings(FileModel):
    pass
