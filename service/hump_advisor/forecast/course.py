"""A route cut into the kernel's cells for one cut."""

import numpy as np

from hump_advisor.physics import rolling, tables
from hump_advisor.physics.body import CutBody, Floats
from hump_advisor.physics.energy import v2_per_n_per_kn
from hump_advisor.physics.levels import level_weights
from hump_advisor.physics.rolling import Singles
from hump_advisor.physics.tables import CutTables
from hump_config.layout import PlacedRetarder, Route

DESCENT_STEP_M = 2.0
TRACK_STEP_M = 6.0


class Course:
    """Cell boundaries are positions of the cut's head. Cells are longer once its tail is in the track."""

    def __init__(
        self,
        body: CutBody,
        route: Route,
        cut_tables: CutTables,
        descent_step_m: float = DESCENT_STEP_M,
        track_step_m: float = TRACK_STEP_M,
    ) -> None:
        self.body, self.route = body, route
        self._level_weights: Floats | None = None
        fine_to_m = min(route.track.fill_from_m + body.length_m, route.end_m)
        fine_m = np.arange(tables.TABLE_START_M, fine_to_m - descent_step_m / 2, descent_step_m)
        coarse_m = np.arange(fine_m[-1] + descent_step_m, route.end_m - descent_step_m / 2, track_step_m)
        self.position_m: Floats = np.concatenate((fine_m, coarse_m, [route.end_m]))
        self.length_m = np.diff(self.position_m)
        table_m = cut_tables.position_m
        grade, turn, self._snow_share = (
            np.diff(np.interp(self.position_m, table_m, row)) / self.length_m for row in cut_tables.integrals
        )
        self._cells = np.zeros((rolling.CELL_ROWS, len(self.length_m)), np.float32)
        self._cells[rolling.LENGTH] = self.length_m
        self._cells[rolling.DRIVE] = grade
        self._cells[rolling.TURN] = turn
        last_brake_m = max((r.to_m for r in route.retarders if r.is_park), default=route.fouling_m)
        self._cells[rolling.IN_TRACK] = np.clip((self.position_m[1:] - last_brake_m) / body.length_m, 0, 1)
        self.v2_per_n_per_kn: Floats = v2_per_n_per_kn(body.gravity_mps2, self.length_m)

    def level_weights(self, knots_m: Floats) -> Floats:
        """[boundary, knot]. A route's knots never change."""
        if self._level_weights is None:
            self._level_weights = level_weights(self.body, knots_m, self.position_m)
        return self._level_weights

    def cells(self, temperature_c: float) -> Singles:
        """Fresh cells without any braking."""
        cells = self._cells.copy()
        if temperature_c < 0:
            cells[rolling.DRIVE] -= self.body.snow_n_per_kn(temperature_c) * self._snow_share
        return cells

    def fall_v2(self, head_m: float) -> float:
        """What the cut would gain from the crest without any resistance."""
        cells = slice(self.cell_at(0.0), self.cell_at(head_m) + 1)
        return float(np.maximum(self._cells[rolling.DRIVE, cells], 0) @ self.v2_per_n_per_kn[cells])

    def cell_at(self, head_m: float) -> int:
        return min(max(int(self.position_m.searchsorted(head_m, "right")) - 1, 0), len(self.length_m) - 1)

    def axles_within(
        self, from_m: float, to_m: float, offset_m: Floats, weight: Floats | None = None
    ) -> Floats:
        """By cell, the mean number of the given axles that are in a span; or the sum of their weights."""
        travelled_m = np.clip(self.position_m - offset_m[:, None], from_m, to_m)
        total_m = travelled_m.sum(axis=0) if weight is None else weight @ travelled_m
        return np.diff(total_m) / self.length_m

    def braking_v2(self, retarder: PlacedRetarder, stage: int) -> Floats:
        """What a retarder takes in each cell at its rated bite."""
        axles = self.axles_within(retarder.from_m, retarder.to_m, self.body.axle_offset_m)
        return axles * self.v2_per_n_per_kn * self.body.brake_n_per_kn(retarder.type, stage)
