"""Watching a hump that others control."""

from pydantic import Field

from hump_config.base import FileModel


class ShadowSettings(FileModel):
    enabled: bool = Field(
        False, description="Only watch, learn and record: nothing that could be followed is published."
    )
