"""The findings that are up, each until it is withdrawn or its time has passed."""

import math
from collections.abc import Iterable

from hump_advisor.findings import Finding


class Notes:
    def __init__(self) -> None:
        self._now = 0.0
        self._notes: dict[tuple[str, str], tuple[Finding, float]] = {}

    def put(
        self, code: str, subject: str, *, for_s: float = math.inf, tracks: Iterable[str] = (), **values: str
    ) -> None:
        self._notes[code, subject] = Finding(code, subject, values, frozenset(tracks)), self._now + for_s

    def keep(self, finding: Finding) -> None:
        self._notes[finding.code, finding.subject] = finding, math.inf

    def withdraw(self, code: str, subject: str, *, after_s: float = 0.0) -> None:
        note = self._notes.get((code, subject))
        if note and after_s:
            self._notes[code, subject] = note[0], min(note[1], self._now + after_s)
        elif note:
            del self._notes[code, subject]

    def withdraw_all(self, *codes: str) -> None:
        self._notes = {key: note for key, note in self._notes.items() if key[0] not in codes}

    def withdraw_lingering(self, *codes: str) -> None:
        """Withdraw those whose cause has gone, and that only wait for their time to pass."""
        notes = self._notes.items()
        self._notes = {key: note for key, note in notes if key[0] not in codes or note[1] == math.inf}

    def lasting(self, *codes: str) -> list[Finding]:
        return [note[0] for key, note in self._notes.items() if key[0] in codes and note[1] == math.inf]

    def has(self, code: str, subject: str) -> bool:
        return (code, subject) in self._notes

    def advance(self, now: float) -> None:
        self._now = now
        if self._notes:
            self._notes = {key: note for key, note in self._notes.items() if note[1] > now}

    def findings(self) -> list[Finding]:
        return [finding for finding, _ in self._notes.values()]
