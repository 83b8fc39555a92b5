"""The devices of one stream whose reports have been shown wrong, under one alert."""

from hump_advisor.tracking.known_hump import KnownHump

_WHOLE_STREAM_FROM = 3  # devices; assumed: so many do not fail one by one


class Doubts:
    """Raises `<stream>_signal_wrong` for a device or two, and `<stream>_signals_wrong` for the stream."""

    def __init__(self, hump: KnownHump, stream: str) -> None:
        self._hump, self._stream = hump, stream
        self.wrong: dict[str, list[str]] = {}  # the tracks that each device serves, oldest first
        self.whole_stream = False
        hump.on_repair[stream].append(self._clear)

    def covers(self, device: str) -> bool:
        return self.whole_stream or device in self.wrong

    def add(self, device: str, tracks: list[str], *, others_too: bool = False) -> None:
        if device not in self.wrong:
            self.wrong[device] = tracks
            self._hump.distrusted[self._stream].add(device)
            self._announce(others_too=others_too or self.whole_stream)

    def vouch_for(self, device: str) -> None:
        """A third signal has borne out this device's report."""
        if self.covers(device):
            self.wrong.pop(device, None)
            self._announce(others_too=False)
        self._hump.distrusted[self._stream].discard(device)

    def _clear(self) -> None:
        self._hump.distrusted[self._stream].difference_update(self.wrong)
        self.wrong.clear()
        self._announce(others_too=False)

    def _announce(self, *, others_too: bool) -> None:
        notes, one, many = self._hump.notes, f"{self._stream}_signal_wrong", f"{self._stream}_signals_wrong"
        self.whole_stream = others_too or len(self.wrong) >= _WHOLE_STREAM_FROM
        notes.withdraw_all(one, many)
        devices = ", ".join(list(self.wrong)[:5]) + ", …" * (len(self.wrong) > 5)
        if self.whole_stream:
            notes.put(many, "", devices=devices)
        elif self.wrong:
            tracks = [track for served in self.wrong.values() for track in served]
            notes.put(one, next(iter(self.wrong)), tracks=tracks, devices=devices)
