"""Whether a scenario fits a yard."""

from collections.abc import Collection, Iterator

from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.model_errors import unknown
from hump_config.text_files import Document, Problem
from hump_config.trains import MAX_WAGONS_PER_TRAIN
from hump_config.wagon_spec import parse_wagons
from hump_hwio.devices import device_ids
from hump_hwio.sim.scenario import Scenario


def check_scenario(scenario: Scenario, layout: Layout, name: str | None = None) -> None:
    problems = [*_traffic_problems(scenario, layout), *_fault_problems(scenario, layout)]
    problems += _train_problems(scenario, layout)
    if problems:
        name = name or f"scenario {scenario.title!r}"
        raise Document(f"{name} on {layout.yard.name}", scenario.model_dump(mode="json")).error(problems)


def _traffic_problems(scenario: Scenario, layout: Layout) -> Iterator[Problem]:
    traffic = scenario.traffic
    if traffic.empty_share + traffic.part_loaded_share > 1:
        yield ("traffic", "empty_share"), "with part_loaded_share it is more than 1"
    for name in traffic.types:
        if name not in layout.catalogue:
            yield ("traffic", "types"), unknown("wagon type", name, layout.catalogue)


def _train_problems(scenario: Scenario, layout: Layout) -> Iterator[Problem]:
    total = 0
    for place, cut in enumerate(scenario.train):
        if cut.track not in layout.routes:
            yield ("train", place, "track"), unknown("track", cut.track, layout.routes)
        counts = {}
        for key, text in (("wagons", cut.wagons), ("listed", cut.listed)):
            try:
                if text is not None:
                    counts[key] = len(parse_wagons(text, layout.catalogue)[0])
            except InputError as error:
                yield ("train", place, key), str(error).removeprefix("--wagons").lstrip(",: ")
        count = counts.get("wagons", MAX_WAGONS_PER_TRAIN)
        total += max(counts.values(), default=0)
        if cut.parts_after and cut.parts_after >= count:
            yield ("train", place, "parts_after"), "no wagon is left behind it"
        if cut.no_hump_wagon and cut.no_hump_wagon > counts.get("listed", count):
            yield ("train", place, "no_hump_wagon"), "the cut is not that long"
        if cut.stays_coupled and place == 0:
            yield ("train", place, "stays_coupled"), "no cut comes before the first"
    if total > MAX_WAGONS_PER_TRAIN:
        yield ("train",), f"{total} wagons: a train may have at most {MAX_WAGONS_PER_TRAIN}"


def _fault_problems(scenario: Scenario, layout: Layout) -> Iterator[Problem]:
    cuts = range(1, (len(scenario.train) or scenario.traffic.wagons) + 1)
    known: dict[str, Collection[str]] = {
        "cut": [str(place) for place in cuts],
        **device_ids(layout),
    }
    for place, fault in enumerate(scenario.faults):
        for key, ids in known.items():
            named = getattr(fault, key, None)
            if named is not None and named not in ids:
                yield ("faults", place, key), unknown(key, named, ids)
        for key, kind in (("retarders", "retarder"), ("devices", getattr(fault, "stream", ""))):
            for named in getattr(fault, key, ()):
                if named not in known.get(kind, ()):
                    yield ("faults", place, key), unknown(kind, named, known.get(kind, ()))
