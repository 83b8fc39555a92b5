// The cuts that are in a retarder position or come to it, and what is to be done with each now.

function phaseOf({ cut, braking, toGo_m }, retarders, advice) {
  if (toGo_m > 0) return "coming";
  // Older recordings have no `act`.
  if (braking.act ? braking.act === "release" : braking.stage > 0 && cut.speed_mps <= braking.exit_speed_mps) return "release";
  if (braking.act === "let_run" || braking.stage === 0) return "free";
  const isOrdered = ({ id }) => advice.retarders[id]?.cut === cut.id && advice.retarders[id].stage > 0;
  return retarders.some(isOrdered) ? "brake" : "ready";
}

/** The nearest first. With `bundle`, a segment's id, only the cuts whose route passes it. */
export function arrivals({ advice, cuts, yard }, position, bundle = null) {
  const found = [];
  for (const cut of cuts) {
    const [braking, route] = [cut.braking.find((each) => each.position === position), yard.routes.get(cut.track)];
    const retarders = route?.retarders.filter((each) => each.position === position);
    if (!braking || !retarders?.length || (bundle && !route.path.some(({ id }) => id === bundle))) continue;
    if (cut.position_m - (cut.length_m ?? 0) > retarders.at(-1).to_m) continue;
    const arrival = { cut, braking, toGo_m: Math.max(0, retarders[0].from_m - cut.position_m) };
    const phase = phaseOf(arrival, retarders, advice);
    found.push({ ...arrival, phase, stage: phase === "release" || phase === "free" ? 0 : braking.stage });
  }
  // Cuts that are inside all have 0 to go, and so keep their humping order.
  return found.sort((a, b) => a.toGo_m - b.toGo_m);
}
