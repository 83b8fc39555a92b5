"""A train whose list is not yet loaded."""

from hump_advisor.tracking.consist.edits import Edits
from hump_config.base import Id, MessageModel
from hump_config.trains import Cuts


class AnnouncedTrain(MessageModel):
    id: Id
    cuts: Cuts = ()
    edits: Edits = ()  # `cuts` has them
    head_m: float | None = None
    refusal: str = ""  # why its latest list was refused; `cuts` is then out of date
