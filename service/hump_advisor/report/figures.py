"""How the report writes its numbers. Speeds are in km/h, as yards speak of them."""

from hump_advisor.advice import Quantiles
from hump_advisor.report.braking import ReportedValue
from hump_advisor.report.markup import Content, tag

KMH = 3.6  # per m/s
NOTHING = "–"
ESTIMATE = "≈"


def kmh(speed_mps: float) -> str:
    return f"{speed_mps * KMH:.1f}"


def spoken(reading: ReportedValue, scale: float = KMH, digits: int = 1) -> str:
    return f"{'' if reading.measured else ESTIMATE}{reading.value * scale:.{digits}f}"


def shown(reading: ReportedValue | None, scale: float = KMH, digits: int = 1) -> Content:
    if reading is None:
        return NOTHING
    text = spoken(reading, scale, digits)
    return (
        text
        if reading.measured
        else tag("span", text, class_="estimate", title="An estimate: no sensor saw it")
    )


def spread(quantiles: Quantiles | None, scale: float = KMH) -> str:
    if quantiles is None:
        return NOTHING
    return (
        f"{quantiles['p50'] * scale:.1f} ({quantiles['p05'] * scale:.1f} to {quantiles['p95'] * scale:.1f})"
    )


def minutes(duration_s: float) -> str:
    whole, seconds = divmod(round(duration_s), 60)
    return f"{whole} min {seconds:02} s" if whole else f"{seconds} s"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
