"""The report's texts and numbers in one language. Speeds are in km/h, as yards speak of them."""

import re
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import get_args

from hump_advisor.advice import Alert, Quantiles
from hump_advisor.report.braking import ReportedValue
from hump_advisor.safety.alerts import Language, alert_table
from hump_config.errors import InputError
from hump_config.model_errors import unknown

LANGUAGES: tuple[Language, ...] = get_args(Language)
KMH = 3.6  # per m/s
NOTHING = "–"
ESTIMATE = "≈"
# Control characters, and those that would turn the direction of the text around them.
_UNSEEN = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    return _UNSEEN.sub("\ufffd", text)


@cache
def report_texts() -> dict[str, list[str]]:
    """By `group.name`, in the order of LANGUAGES."""
    texts: dict[str, list[str]] = {}
    for key, entry in tomllib.loads(files(__package__).joinpath("texts.toml").read_text("utf-8")).items():
        texts |= (
            {f"{key}.{name}": e for name, e in entry.items()} if isinstance(entry, dict) else {key: entry}
        )
    return texts


def words_in(language: str) -> "Words":
    if language not in LANGUAGES:
        raise InputError(f"{unknown('language', language, LANGUAGES)}; choose {', '.join(LANGUAGES)}")
    return Words(language)


@dataclass(frozen=True)
class Words:
    language: Language = "en"

    def __call__(self, key: str, /, **values: object) -> str:
        return report_texts()[key][LANGUAGES.index(self.language)].format_map(values)

    def code(self, group: str, code: str) -> str:
        """A recording of a later release may hold a code that has no words here."""
        return self(f"{group}.{code}") if f"{group}.{code}" in report_texts() else code

    def alert(self, alert: Alert) -> str:
        """English as recorded. That also stands in where the table's text needs a value not recorded."""
        kind = alert_table().get(alert["code"])
        if self.language == "en" or kind is None:
            return alert["text"]
        values = defaultdict(str, alert.get("values", {}), subject=alert["subject"])
        recorded = len(values)
        text = kind.text[self.language].format_map(values)
        return text if len(values) == recorded else alert["text"]

    @property
    def decimal_mark(self) -> str:
        return "." if self.language == "en" else ","

    def number(self, value: float | None, digits: int = 0) -> str:
        return NOTHING if value is None else f"{value:z.{digits}f}".replace(".", self.decimal_mark)

    def brief(self, value: float) -> str:
        return f"{value:zg}".replace(".", self.decimal_mark)

    def kmh(self, speed_mps: float) -> str:
        return self.number(speed_mps * KMH, 1)

    def reading(self, reading: ReportedValue, scale: float = KMH, digits: int = 1) -> str:
        return ("" if reading.measured else ESTIMATE) + self.number(reading.value * scale, digits)

    def spread(self, quantiles: Quantiles | None, scale: float = KMH) -> str:
        if quantiles is None:
            return NOTHING
        return self("spread", **{p: self.number(quantiles[p] * scale, 1) for p in ("p05", "p50", "p95")})

    def duration(self, duration_s: float) -> str:
        whole, seconds = divmod(round(duration_s), 60)
        if whole:
            return self("minutes", minutes=whole, seconds=f"{seconds:02}")
        return self("seconds", value=seconds)
