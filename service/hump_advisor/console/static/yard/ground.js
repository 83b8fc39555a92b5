// What never moves: the rails, the headings over them, and the hump seen from the side.

import { h } from "../dom.js";
import { number, POSITION_NUMERALS, t } from "../words.js";
import { points } from "./geometry.js";

/** The height of one route on the drawing, as a function of position. */
export function sideView(yard, { height, rem, profileHeight, from_m }) {
  const route = [...yard.routes.values()].find(({ end_m }) => end_m === yard.end_m);
  const corners = [[yard.root.from_m, 0]];
  for (const [length_m, grade] of route.path.flatMap(({ profile }) => profile)) {
    const [position_m, height_m] = corners.at(-1);
    corners.push([position_m + length_m, height_m - (length_m * grade) / 1000]);
  }
  const heights = corners.map(([, height_m]) => height_m);
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const [top, bottom] = [height - profileHeight + 0.7 * rem, height - 1.35 * rem];
  const y = (position_m) => {
    const next = corners.findIndex(([corner_m]) => corner_m >= position_m);
    const [[m0, h0], [m1, h1]] = next > 0 ? corners.slice(next - 1) : Array(2).fill(corners.at(next));
    const height_m = m1 > m0 ? h0 + ((h1 - h0) * (position_m - m0)) / (m1 - m0) : h0;
    return bottom - ((bottom - top) * (height_m - low)) / Math.max(high - low, 0.1);
  };
  const positions = [from_m, yard.knee_m, ...corners.map(([m]) => m).filter((m) => m > from_m)].sort((a, b) => a - b);
  return { y, positions };
}

function positionHeadings(yard, { x, top, height, profileHeight, rem }) {
  return yard.positions.map((position) => {
    const retarders = yard.retarders.filter((retarder) => retarder.position === position);
    const from = x(Math.min(...retarders.map(({ from_m }) => from_m))) - 3;
    const to = x(Math.max(...retarders.map(({ to_m }) => to_m))) + 3;
    return [
      h("rect.zone", { x: from, y: top - 0.3 * rem, width: to - from, height: height - top - profileHeight + 0.3 * rem, rx: 3 }),
      h("text.heading.middle", { x: (from + to) / 2, y: 1.1 * rem }, t("yard.position", { numeral: POSITION_NUMERALS[position] })),
    ];
  });
}

export function ground(yard, geometry, side) {
  const { x, line, at, left, right, height, rem, from_m, hasSideView } = geometry;
  const crestY = at(yard.root, 0)[1];
  const hill = side.positions.map((position_m) => [x(position_m), side.y(position_m)]);
  const foot = height - 0.15 * rem;
  return h(
    "g",
    positionHeadings(yard, geometry),
    h("text.heading.middle", { x: (x(yard.knee_m) + right) / 2, y: 1.1 * rem }, t("yard.tracks")),
    h("text.heading.end", { x: right + 2.9 * rem, y: 1.1 * rem }, t("column.track")),
    h("text.heading.end", { x: right + 7.3 * rem, y: 1.1 * rem }, t("yard.free")),
    h("path.crest", { d: `M${x(0)} ${crestY - 2.4 * rem}v${3.6 * rem}` }),
    h("text.heading.middle", { x: x(0), y: crestY - 3 * rem }, t("yard.crest")),
    h("text.heading", { x: left, y: crestY + 2.3 * rem }, `${t("yard.pushed")} →`),
    yard.segments.map((segment) => h("polyline.rail", { points: line(segment, segment.parent ? segment.from_m : from_m, segment.to_m) })),
    hasSideView && h("polygon.hill", { points: points([[left, foot], ...hill, [right, foot]]) }),
    geometry.ticks.map((tick) => h("text.middle", { x: x(tick), y: height - 0.7 * rem }, tick ? number(tick) : `0 ${t("unit.m")}`)),
    hasSideView && h("text", { x: left + 0.4 * rem, y: height - 0.7 * rem }, t("yard.side_view")),
  );
}
