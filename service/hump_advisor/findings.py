"""What a detector says. The alert table turns it into a severity, a consequence and words."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Finding:
    code: str
    subject: str = ""
    values: Mapping[str, str] = field(default_factory=dict)  # fill the table's texts
    tracks: frozenset[str] = frozenset()  # the routes concerned, where the consequence holds routes
