"""Which devices of one stream are not believed, and when the stream as a whole is not."""

from collections.abc import Mapping

from hump_advisor.findings import Finding
from hump_advisor.tracking.known_hump import KnownHump

BAD_STREAM_DEVICES = 3  # assumed: so many hardly fail each for a reason of its own


class Trust:
    def __init__(self, hump: KnownHump, stream: str, codes: tuple[str, ...], stream_code: str) -> None:
        """`codes` are the alerts that name one device."""
        self._hump, self._codes, self._stream_code = hump, codes, stream_code
        self.devices = hump.distrusted[stream]
        hump.on_repair[stream].append(self._repair)
        self._count()

    @property
    def stream_bad(self) -> bool:
        return len(self.devices) >= BAD_STREAM_DEVICES

    def blame(self, code: str, device: str, **values: str) -> None:
        self._hump.notes.keep(Finding(code, device, values))
        self._count()

    def clear(self, code: str, device: str) -> None:
        if self._hump.notes.has(code, device):
            self._hump.notes.withdraw(code, device)
            self._count()

    def blame_together(self, code: str, cuts: Mapping[str, str]) -> None:
        """For a sign that is too weak to name one device by. `cuts` has the cut that showed up each."""
        if len(cuts) >= BAD_STREAM_DEVICES:
            for device, cut_id in cuts.items():
                self.blame(code, device, cut=cut_id)

    def _repair(self) -> None:
        self._hump.notes.withdraw_all(*self._codes)
        self._count()

    def _count(self) -> None:
        notes, suspects = self._hump.notes, self._hump.suspect_sensors
        suspects -= self.devices
        self.devices.clear()
        self.devices.update(finding.subject for finding in notes.lasting(*self._codes))
        suspects |= self.devices
        if self.stream_bad:
            notes.put(self._stream_code, "", devices=", ".join(sorted(self.devices)[:BAD_STREAM_DEVICES]))
        else:
            notes.withdraw(self._stream_code, "")
