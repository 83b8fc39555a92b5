"""The `health` message: the field as the advisor knows it, and what it has learned."""

from collections.abc import Mapping

from hump_advisor.advice import ADVICE_FORMAT, Health
from hump_advisor.intake import Intake
from hump_advisor.safety.monitors import Monitors
from hump_advisor.safety.streams import STREAMS
from hump_advisor.tracking.tracker import Tracker
from hump_config.layout import Layout


def health_message(
    layout: Layout,
    now: float,
    tracker: Tracker,
    intake: Intake,
    monitors: Monitors,
    counters: Mapping[str, int],
) -> Health:
    closed, weather, unheard = intake.closed_tracks, tracker.weather, monitors.unknown()
    return {
        "format": ADVICE_FORMAT,
        "yard": layout.yard.name,
        "t": now,
        "retarders": {
            name: {
                "bite": round((bite := tracker.retarder_bite(name)).mean, 3),
                "bite_sd": round(bite.sd, 3),
                "available": state.available,
                "stage": state.stage,
            }
            for name, state in tracker.retarders.items()
        },
        "tracks": {
            name: {
                "occupied_from_m": track.occupied_from_m,
                "closed": name in closed,
                "shunting": name in intake.shunting.tracks,
                "bias_n_per_kn": round(tracker.track_bias(name), 3),
            }
            for name, track in tracker.tracks.items()
        },
        "switches": dict(tracker.switches),
        "occupied_circuits": sorted(tracker.occupied),
        "suspect_sensors": sorted(tracker.suspect_sensors),
        "crew": intake.crew,
        "weather": {
            "temperature_c": round(weather.temperature_c, 1),
            "wind_mps": round(weather.wind_mps, 1),
            "wind_from_deg": round(weather.wind_from_deg),
        },
        "pusher_speed_mps": round(tracker.pusher_speed_mps, 2),
        "counters": dict(counters),
        "unknown": {
            stream: sorted(devices)
            for stream in STREAMS
            if (devices := {*unheard.get(stream, ()), *tracker.unknown.get(stream, ())})
        },
    }
