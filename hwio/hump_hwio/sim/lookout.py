"""What the advisor gets from a yard that lacks signals: fewer events, and what someone states by eye."""

from hump_config.layout import Layout
from hump_hwio.events import CommandEvent, FieldEvent
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.train_run import TrainRun

_FILL_BY_EYE_SD_M = 10.0


def sent(events: list[FieldEvent], layout: Layout) -> list[FieldEvent]:
    """Where nothing follows the pusher, nothing knows where a train's head is either."""
    absent, unreported = layout.absent, layout.unreported_retarders
    if not (absent or unreported):
        return events
    return [
        event.model_copy(update={"head_m": None}) if event.type == "train" and "pusher" in absent else event
        for event in events
        if event.type not in absent and not (event.type == "retarder" and event.id in unreported)
    ]


def statements(run: TrainRun, layout: Layout, chance: Chance, *, first: bool) -> list[CommandEvent]:
    """The fill before each train, and the weather once, though it changes from train to train."""
    stated: list[dict[str, object]] = []
    if first and "weather" in layout.absent:
        weather = run.wind.reading(0.0).model_dump(include={"temperature_c", "wind_mps", "wind_from_deg"})
        stated.append({"action": "set_weather", **weather})
    for track, tail_m in run.consist.train.standing_from_m.items() if "track" in layout.absent else ():
        end_m = layout.track_end_m[track]
        seen_m = None if tail_m is None else min(round(chance.gauss(tail_m, _FILL_BY_EYE_SD_M)), end_m)
        stated.append({"action": "set_fill", "track": track, "occupied_from_m": seen_m})
    return [
        CommandEvent.model_validate({"t": 0.0, "id": f"stated-{run.consist.train.id}-{k}", **fields})
        for k, fields in enumerate(stated)
    ]
