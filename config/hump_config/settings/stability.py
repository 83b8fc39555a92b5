"""Settings of stability."""

from hump_config.base import FileModel


class StabilitySettings(FileModel):
    pass
