"""A second look at a held cut: could it have rolled, with some of its braking in hand?

It is rolled alone from the lowest humping speed, with its true resistance and the true bite of every brake.
"""

import numpy as np

from hump_hwio.sim import motion
from hump_hwio.sim.body import Body
from hump_hwio.sim.clock import TICK_S
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.field import Field
from hump_hwio.sim.retarders import SHOE_MARGIN, lifting_lever, rated_wheel_kn
from hump_hwio.sim.skatemen import MOST_SKID_M, SKATE_FRICTION
from hump_hwio.sim.wagons import GRAVITY_MPS2

IN_HAND = 0.15
_LEAST_DESCENT_MPS = 2.8
_LEAST_EXIT_MPS = 0.7
_LONGEST_S = 600.0


def could_have_rolled(field: Field, consist: Consist, body: Body, world: motion.Records) -> bool:
    """It keeps every entry speed, gets into its track, and couples within the yard's limit."""
    route, cut, limits = body.route, body.cut, field.layout.yard.limits
    rows, wagons, axles = consist.rows[[body.index]], consist.wagons.copy(), consist.axles.copy()
    row, brakes = rows[0], field.retarders.brakes.copy()
    row["state"], row["group"], row["speed_mps"] = motion.PUSHED, 0, 0.0
    world = world.copy()
    world["pusher_mps"], world["pusher_mps2"] = field.layout.yard.humping.min_speed_mps, 0.0
    index = {name: place for place, name in enumerate(field.layout.retarders)}
    in_service = {
        event.id for event in field.retarders.states() if event.type == "retarder" and event.available
    }
    retarders = [retarder for retarder in route.retarders if retarder.id in in_service]
    offsets_m, loads_t = (
        np.array(cut.axles).T[0],
        np.repeat([wagon.axle_load_t for wagon in cut.wagons], [wagon.axles for wagon in cut.wagons]),
    )
    entries = sorted((r.from_m + offsets_m[0], r.type.max_entry_speed_mps) for r in route.retarders)
    manned = any(route.track.id in man.tracks for man in field.crew)
    thrower_m = route.track.skate_thrower_m if manned else None
    own = wagons[row["first_wagon"] : row["end_wagon"]]
    first_axles = own["first_axle"] - own["first_axle"][0]
    signals, luck = np.zeros((64, 3), np.int64), np.zeros((1, field.way.pieces.shape[1]))
    brakes["start_t"], brakes["end_t"] = -2.0, -1.0

    for _ in range(round(_LONGEST_S / TICK_S)):
        head_m, speed_mps = float(row["head_m"]), float(row["speed_mps"])
        if head_m >= row["standing_m"]:
            return speed_mps <= limits.max_coupling_speed_mps
        if row["state"] == motion.ROLLING and speed_mps <= 0:
            return head_m - cut.length_m > route.fouling_m
        if entries and head_m >= entries[0][0] and speed_mps > entries.pop(0)[1]:
            return False
        for retarder in retarders:
            if retarder.from_m < head_m < retarder.to_m + cut.length_m + 1:
                inside = (retarder.from_m < head_m - offsets_m) & (head_m - offsets_m < retarder.to_m)
                bearable_kn = loads_t[inside].min(initial=99.0) * GRAVITY_MPS2 / 2 / SHOE_MARGIN
                forces_kn = (rated_wheel_kn(retarder.type, s) for s in range(retarder.type.top_stage + 1))
                most_kn = max(kn for kn in forces_kn if kn * lifting_lever(retarder.type) <= bearable_kn)
                floor_mps = _LEAST_EXIT_MPS if head_m > retarders[-1].from_m else _LEAST_DESCENT_MPS
                brakes[index[retarder.id]]["to_kn"] = (1 - IN_HAND) * most_kn * (speed_mps > floor_mps)
        if thrower_m is not None:
            skids = _LEAST_EXIT_MPS < speed_mps <= limits.max_skate_entry_speed_mps
            own["skate_to_m"] = thrower_m + offsets_m[first_axles]
            own["skate_from_m"] = own["skate_to_m"] - MOST_SKID_M
            own["skate_kn"] = skids * (1 - IN_HAND) * SKATE_FRICTION * GRAVITY_MPS2 * loads_t[first_axles]
            if not skids and speed_mps > _LEAST_EXIT_MPS and head_m > own["skate_from_m"][0]:
                thrower_m = None  # too fast for a skate
        way = field.way
        motion.advance(
            rows, wagons, axles, way.pieces, way.partings, luck, brakes, world, signals, 0.0, TICK_S
        )
    return False
