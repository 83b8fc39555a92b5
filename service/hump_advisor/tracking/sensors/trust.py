"""Which devices of one stream are not believed, and when the stream as a whole is not."""

from collections.abc import Mapping, Sequence

from hump_advisor.findings import Finding
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.tuning import TUNING


class Trust:
    """Radars and circuits have an alert for each device and fault, and `<stream>s_unreliable`.

    Other streams have no `codes`. They have `<stream>_signal_wrong` and `<stream>_signals_wrong`.
    """

    def __init__(self, hump: KnownHump, stream: str, codes: tuple[str, ...] = ()) -> None:
        self._notes, self._stream, self._codes = hump.notes, stream, codes
        self.wrong: dict[str, Sequence[str]] = {}  # the tracks that each device serves, oldest first
        self.doubted = hump.distrusted[stream]  # those, and any whose test is still to come
        self._suspects = hump.suspect_sensors if codes else set()
        self.stream_bad = False
        for finding in hump.notes.lasting(*codes):
            self.blame(finding.subject)

    def covers(self, device: str) -> bool:
        return self.stream_bad or device in self.wrong

    def blame(
        self,
        device: str,
        code: str = "",
        *,
        cut: str = "",
        tracks: Sequence[str] = (),
        others_too: bool = False,
    ) -> None:
        if code:
            self._notes.keep(Finding(code, device, {"cut": cut} if cut else {}))
        if device not in self.wrong:
            self.wrong[device] = tracks
            self.doubted.add(device)
            self._suspects.add(device)
            self._announce(others_too=others_too or self.stream_bad)

    def blame_together(self, code: str, cuts: Mapping[str, str]) -> None:
        """For a sign that is too weak to name one device by. `cuts` has the cut that showed up each."""
        if len(cuts) >= TUNING.bad_stream_devices:
            for device, cut_id in cuts.items():
                self.blame(device, code, cut=cut_id)

    def clear(self, device: str, code: str = "") -> None:
        """Another signal has borne out this device's report."""
        if code and not self._notes.has(code, device):
            return
        self._notes.withdraw(code, device)
        if not any(self._notes.has(other, device) for other in self._codes):
            self.wrong.pop(device, None)
            self.doubted.discard(device)
            self._suspects.discard(device)
            self._announce(others_too=False)

    def repaired(self) -> None:
        self._notes.withdraw_all(*self._codes)
        self._suspects.difference_update(self.wrong)
        self.wrong.clear()
        self.doubted.clear()
        self._announce(others_too=False)

    def _announce(self, *, others_too: bool) -> None:
        notes, stream = self._notes, self._stream
        self.stream_bad = others_too or len(self.wrong) >= TUNING.bad_stream_devices
        if self._codes:
            many, devices = (
                f"{stream}s_unreliable",
                ", ".join(sorted(self.wrong)[: TUNING.bad_stream_devices]),
            )
        else:
            many, devices = (
                f"{stream}_signals_wrong",
                ", ".join(list(self.wrong)[: TUNING.most_named_devices]),
            )
            devices += ", …" * (len(self.wrong) > TUNING.most_named_devices)
        notes.withdraw_all(f"{stream}_signal_wrong", many)
        if self.stream_bad:
            notes.put(many, "", devices=devices)
        elif self.wrong and not self._codes:
            tracks = [track for served in self.wrong.values() for track in served]
            notes.put(f"{stream}_signal_wrong", next(iter(self.wrong)), tracks=tracks, devices=devices)
