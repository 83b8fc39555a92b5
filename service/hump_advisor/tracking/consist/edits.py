"""The amendments and splits that were made here. A list that does not know of them does not undo them."""

from pydantic import Field

from hump_config.base import MessageModel
from hump_config.trains import Cut


class EditedCut(MessageModel):
    listed: Cut  # as the last list had it
    parts: tuple[Cut, ...] = Field(min_length=1)  # what was made of it
