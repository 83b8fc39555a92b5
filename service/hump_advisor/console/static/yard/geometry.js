// From metres along a route to pixels. The descent is drawn large, and the long sorting tracks compressed.

const APPROACH_M = -110;
const DESCENT_SHARE = 0.76;
const DIVERGING_M = 22;
const MIN_ROW_PX = 8.5;

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export const points = (list) => list.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");

/** Two straight scales that meet at `knee_m`, with ticks at least `tickGap` pixels apart. */
export function distanceScale(from_m, knee_m, to_m, left, right, tickGap) {
  const evenShare = (knee_m - from_m) / (to_m - from_m);
  const knee = left + (right - left) * clamp(evenShare, DESCENT_SHARE, 0.98);
  const x = (position_m) =>
    position_m <= knee_m
      ? left + ((knee - left) * (position_m - from_m)) / (knee_m - from_m)
      : knee + ((right - knee) * (position_m - knee_m)) / Math.max(1, to_m - knee_m);
  const ticks = [0];
  for (let tick = 100; tick <= to_m; tick += 100) if (x(tick) - x(ticks.at(-1)) >= tickGap) ticks.push(tick);
  return { x, ticks };
}

export function yardGeometry(yard, width, available, rem, hasCrew) {
  const [top, rows] = [2.2 * rem, yard.routes.size];
  // In a low window the side view gives way, and only its distances stay.
  const hasSideView = available >= top + 3.9 * rem + rows * MIN_ROW_PX;
  const profileHeight = (hasSideView ? 3.9 : 1.4) * rem;
  const height = Math.max(available, top + profileHeight + rows * MIN_ROW_PX);
  const pitch = Math.min(2.4 * rem, (height - top - profileHeight) / rows);
  const firstY = top + (height - top - profileHeight - pitch * (rows - 1)) / 2;
  const [left, right] = [0.8 * rem, width - (hasCrew ? 13.5 : 8) * rem];
  const { x, ticks } = distanceScale(APPROACH_M, yard.knee_m, yard.end_m, left, right, 3.2 * rem);
  const rowY = (segment) => firstY + pitch * segment.row;

  // A branch reaches its own row before its first retarder, so that retarders lie level.
  const levelFrom = (segment) =>
    Math.max(segment.from_m + 1, Math.min(segment.from_m + DIVERGING_M, segment.to_m - 6, ...segment.retarders.map((r) => r.from_m - 1)));

  function at(segment, position_m) {
    if (segment.parent && position_m < segment.from_m) return at(segment.parent, position_m);
    const share = segment.parent ? clamp((position_m - segment.from_m) / (levelFrom(segment) - segment.from_m), 0, 1) : 1;
    const startY = rowY(segment.parent ?? segment);
    return [x(clamp(position_m, APPROACH_M, yard.end_m)), startY + share * (rowY(segment) - startY)];
  }

  /** The line between two positions on the way to a segment. */
  function line(segment, from_m, to_m) {
    const corners = [];
    for (let each = segment; each.parent; each = each.parent) corners.unshift(each.from_m, levelFrom(each));
    const inside = corners.filter((corner) => from_m < corner && corner < to_m);
    return points([from_m, ...inside, to_m].map((position_m) => at(segment, position_m)));
  }

  const text = clamp(pitch + 0.5, MIN_ROW_PX, 0.875 * rem);
  const body = clamp(0.6 * pitch, 6, 0.7 * rem);
  return { width, height, rem, pitch, left, right, top, profileHeight, hasSideView, text, body, from_m: APPROACH_M, x, ticks, rowY, at, line };
}
