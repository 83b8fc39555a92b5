"""Settings of tracking."""

from hump_config.base import FileModel


class TrackingSettings(FileModel):
    pass
