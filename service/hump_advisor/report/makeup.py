"""Which of the listed wagons each cut had, when cuts parted, were split or stayed coupled."""

from collections import defaultdict

import numpy as np

from hump_advisor.report.story import TrainStory
from hump_config.trains import Wagon
from hump_config.wagons import wagon_shape


def families(train: TrainStory) -> dict[str, list[str]]:
    """For each listed cut, the cuts that it became, front first. The advisor names a part after its whole."""
    parts = defaultdict(list)
    for cut_id in train.cuts:
        wholes = [
            name for name in train.listed if cut_id.startswith(name) and not cut_id[len(name) :][:1].isdigit()
        ]
        if wholes:
            parts[max(wholes, key=len)].append(cut_id)
    found = {}
    for name in train.listed:
        # A cut that was split while it waited has left the advice, and only its parts remain.
        remaining = [part for part in parts[name] if not train.cuts[part].left_waiting]
        found[name] = remaining or [name]
    return found


def share_out(train: TrainStory, whole: str, parts: list[str]) -> dict[str, tuple[Wagon, ...]]:
    """Each part takes as many wagons as fit the length that the advisor found for it; the last, the rest."""
    wagons, shares = train.listed[whole].wagons, {}
    for part in parts[:-1]:
        ends_m = np.cumsum([0.0, *(wagon_shape(w, train.part.layout.catalogue).length_m for w in wagons)])
        count = int(np.abs(ends_m - train.cuts[part].last.get("length_m", ends_m[-1])).argmin())
        shares[part], wagons = wagons[:count], wagons[count:]
    return shares | {parts[-1]: wagons}
