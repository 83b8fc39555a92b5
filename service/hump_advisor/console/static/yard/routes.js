// The yard's tree unrolled: each segment with its place along the route and its row on the drawing.

const KNEE_PAST_FILL_M = 25;

export function unrollYard(yard) {
  const byId = new Map(yard.segments.map((segment) => [segment.id, segment]));
  const segments = new Map();
  const routes = new Map();

  function place(id, from_m, above) {
    const given = byId.get(id);
    const segment = {
      ...given,
      from_m,
      to_m: given.profile.reduce((sum, [length_m]) => sum + length_m, from_m),
      parent: above.at(-1),
      retarders: given.retarders.map((retarder) => ({
        ...retarder,
        to_m: retarder.from_m + yard.retarder_types[retarder.type].length_m,
      })),
    };
    const path = [...above, segment];
    const firstRow = routes.size;
    segments.set(id, segment);
    if (given.track) {
      const retarders = path.flatMap((each) => each.retarders).sort((a, b) => a.from_m - b.from_m);
      routes.set(given.track.id, { track: given.track, path, leaf: segment, retarders, end_m: segment.to_m });
    }
    // Cuts roll to the right, so the left branch is the upper one.
    const branches = given.switch ? [given.switch.left, given.switch.right] : [];
    segment.branches = branches.map((branch) => place(branch, segment.to_m, path));
    segment.row = (firstRow + routes.size - 1) / 2;
    return segment;
  }

  const root = place(yard.segments[0].id, yard.segments[0].start_m, []);
  const every = (kind) => [...segments.values()].flatMap((segment) => segment[kind].map((each) => ({ ...each, segment })));
  const retarders = every("retarders").sort((a, b) => a.position - b.position);
  const all = [...routes.values()];
  return {
    limits: yard.limits,
    root,
    segments: [...segments.values()],
    routes,
    retarders,
    circuits: new Map(every("circuits").map((circuit) => [circuit.id, circuit])),
    radars: new Map(every("radars").map((radar) => [radar.id, radar])),
    weighers: new Map(every("weighers").map((each) => [each.id, { ...each, from_m: each.at_m, to_m: each.at_m }])),
    positions: [...new Set(retarders.map(({ position }) => position))],
    knee_m: Math.max(...all.map(({ track }) => track.fill_from_m)) + KNEE_PAST_FILL_M,
    end_m: Math.max(...all.map(({ end_m }) => end_m)),
  };
}

/** Metres of a sorting track that are still free. */
export function freeLength({ track, end_m }, health) {
  const state = health?.tracks[track.id];
  return state ? Math.max(0, (state.occupied_from_m ?? end_m) - track.fill_from_m) : NaN;
}
