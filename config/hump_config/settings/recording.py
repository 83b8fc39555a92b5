"""Where recordings go, and how long they are kept."""

from pathlib import Path

from pydantic import Field

from hump_config.base import FileModel, NonNegative, Positive


class RecordingSettings(FileModel):
    enabled: bool = Field(True, description="Record every input and advice.")
    folder: Path | None = Field(
        None, description="By default `recordings` in $STATE_DIRECTORY, or else in the user's data folder."
    )
    keep_days: Positive = Field(30, description="Older recordings of this yard are deleted.")
    keep_mb: Positive = Field(5000, description="Past this total, the yard's oldest recordings are deleted.")
    min_free_mb: NonNegative = Field(
        100, description="Recording pauses, with an alert, while the disk has less room than this."
    )
    idle_file_minutes: Positive = Field(60, description="With no train, a new file is begun this often.")
