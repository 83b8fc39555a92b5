"""The kernel's cells walked backwards for a single runner: how fast it may, or must, be earlier on."""

import numpy as np

from hump_advisor.physics.body import Floats
from hump_advisor.physics.rolling import Singles
from hump_hwio.jit import kernel


@kernel
def roll_back(
    v2_per_n_per_kn: Floats,
    drive_n_per_kn: Singles,
    turn_n_per_kn_v2: Singles,
    air: Singles,
    braking_v2: Singles,
    at_most_v2: Floats,
    end_v2: float,
) -> Floats:
    """v² at every boundary from which the runner, braked as given, ends at `end_v2`.

    The drive is net of all resistance that does not depend on speed. No boundary is above `at_most_v2`.
    """
    cells = len(v2_per_n_per_kn)
    v2 = np.empty(cells + 1)
    v2[cells] = end_v2
    for k in range(cells - 1, -1, -1):
        after = max(v2[k + 1], 0.0)
        speed, drag = min(np.sqrt(after), 10.0), 0.0
        for term in range(len(air) - 1, -1, -1):
            drag = drag * speed + air[term]
        gain = v2_per_n_per_kn[k] * (drive_n_per_kn[k] - turn_n_per_kn_v2[k] * after - drag)
        v2[k] = min(v2[k + 1] - gain + braking_v2[k], at_most_v2[k])
    return v2
