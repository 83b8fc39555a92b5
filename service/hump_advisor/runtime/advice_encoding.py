"""The advice as JSON, without encoding again what the last advice had too.

This relies on what the advice writer promises: no part of an advice is changed once it is handed out.
"""

from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any, NamedTuple

from hump_advisor.runtime.encoding import encode

Document = Mapping[str, Any]

_MOVING = ("position_m", "speed_mps", "humping_speed_mps", "release_in_s")
# A gap is looked for together with its key. No text can look like that, for its quotes are escaped.
_GAP: list[list[None]] = [[]]
_GAP_AFTER = {key: b'"%b":[[]]' % key.encode() for key in (*_MOVING, "cuts")}


class _Form(NamedTuple):
    """A cut's JSON, with gaps for the numbers that change as it moves."""

    gaps: dict[str, Any]
    with_gaps: dict[str, Any]
    text: bytes
    numbers_of: Callable[[Document], Any]


def _form_of(cut: Document) -> _Form:
    gaps = {key: _GAP for key in cut if key in _MOVING}
    if len(gaps) < 2:
        raise KeyError("a cut has a position and a speed")
    with_gaps = {**cut, **gaps}
    text = encode(with_gaps).replace(b"%", b"%%")
    for key in gaps:
        text = text.replace(_GAP_AFTER[key], _GAP_AFTER[key][:-4] + b"%b", 1)
    return _Form(gaps, with_gaps, text, itemgetter(*gaps))


class _Encoder:
    def __init__(self) -> None:
        self._last: tuple[Document | None, bytes] = None, b""
        self._cuts: dict[str, tuple[Document, bytes, _Form]] = {}

    def encode(self, advice: Document) -> bytes:
        """The same JSON as `encoding.encode` gives."""
        last, text = self._last
        if advice is not last:
            try:
                cuts = b'"cuts":[%b]' % self._joined(advice["cuts"])
                text = encode({**advice, "cuts": _GAP}).replace(_GAP_AFTER["cuts"], cuts, 1)
            except (KeyError, TypeError, ValueError):  # not of our writer's shape: a recording may hold any
                text = encode(advice)
            self._last = advice, text
        return text

    def _joined(self, cuts: list[Document]) -> bytes:
        before, now, texts = self._cuts, {}, []
        for cut in cuts:
            known = before.get(name := cut["id"])
            if known is None or known[0] is not cut:
                form = known[2] if known and {**cut, **known[2].gaps} == known[2].with_gaps else None
                if form is None or len(cut) != len(form.with_gaps):
                    form = _form_of(cut)
                known = cut, form.text % tuple(encode(form.numbers_of(cut))[1:-1].split(b",")), form
            now[name] = known
            texts.append(known[1])
        self._cuts = now
        return b",".join(texts)


# One for the process, so that the recorder and whatever sends the advice share the work.
encode_advice = _Encoder().encode
