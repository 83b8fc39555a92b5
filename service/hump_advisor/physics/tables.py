"""What a route does to a cut, by the position of its head, taken at each axle and weighted by its load."""

from dataclasses import dataclass

import numpy as np

from hump_advisor.physics.body import CutBody, Floats
from hump_config.layout import Route
from hump_config.settings.rolling import RollingSettings

TABLE_START_M = -60.0
TABLE_STEP_M = 1.0
DROP, TURN, SNOW = range(3)


@dataclass(frozen=True, eq=False)
class CutTables:
    """Integrals over distance, so that the mean over any stretch is an exact difference.

    Column k is for the head at TABLE_START_M + k · TABLE_STEP_M. The slope of row DROP is the grade in per
    mille; of TURN, the switch and curve resistance in N/kN per (m/s)²; of SNOW, the load share on snow.
    """

    integrals: Floats

    @property
    def position_m(self) -> Floats:
        return TABLE_START_M + TABLE_STEP_M * np.arange(self.integrals.shape[1], dtype=np.float64)

    def between(self, from_m: float, to_m: float) -> tuple[float, float, float]:
        """The three integrals over a stretch of the head's way."""
        item, last = self.integrals.item, self.integrals.shape[1] - 2
        sums = [0.0, 0.0, 0.0]
        for sign, head_m in ((-1, from_m), (1, to_m)):
            column, share = divmod((head_m - TABLE_START_M) / TABLE_STEP_M, 1.0)
            k = min(max(int(column), 0), last)
            for row in (DROP, TURN, SNOW):
                sums[row] += sign * ((1 - share) * item(row, k) + share * item(row, k + 1))
        return sums[DROP], sums[TURN], sums[SNOW]

    def release_m(self, resistance_n_per_kn: float) -> float:
        """Where the head is when the grade first outweighs the resistance, and the cut leaves the train."""
        surplus = np.diff(self.integrals[DROP]) / TABLE_STEP_M - resistance_n_per_kn
        crest = round(-TABLE_START_M / TABLE_STEP_M)
        rolls = surplus[crest:] > 0
        if not rolls.any():
            return float(self.position_m[-1])
        k = crest + int(rolls.argmax())
        back = surplus[k] / (surplus[k] - surplus[k - 1]) if surplus[k - 1] <= 0 else 0.5
        return float(TABLE_START_M + TABLE_STEP_M * (k + 0.5 - back))


def snow_from_m(route: Route) -> float:
    """Snow lies from the end of the last retarder before the park position."""
    return max((r.to_m for r in route.retarders if not r.is_park), default=0.0)


def cut_tables(body: CutBody, route: Route, rolling: RollingSettings) -> CutTables:
    head_m = np.arange(TABLE_START_M, route.end_m + 2 * TABLE_STEP_M, TABLE_STEP_M)
    axle_m = head_m - body.axle_offset_m[:, None]
    share = body.axle_load_t / body.mass_t

    lengths_m, grades = np.array(route.profile).T
    breaks_m = route.start_m + np.concatenate(([0.0], np.cumsum(lengths_m)))
    drop = np.concatenate(([0.0], np.cumsum(lengths_m * grades)))

    spans = [(c.from_m, c.to_m, rolling.curve_loss * c.angle_deg) for c in route.curves]
    spans += [
        (t.points_m, t.points_m + rolling.switch_loss_span_m, rolling.switch_loss) for t in route.turnouts
    ]
    edges_m = np.unique([route.start_m, *(edge for span in spans for edge in span[:2])])
    turn = np.zeros_like(edges_m)
    for from_m, to_m, loss in spans:
        turn += loss * np.clip((edges_m - from_m) / (to_m - from_m), 0.0, 1.0)

    at_axles = (
        np.interp(axle_m, breaks_m, drop),
        np.interp(axle_m, edges_m, turn),
        np.maximum(axle_m - snow_from_m(route), 0.0),
    )
    return CutTables(np.array([np.einsum("a,ak->k", share, values) for values in at_axles]))
