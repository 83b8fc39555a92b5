// A cut's forecast speed along its route: nine rolls in ten stay inside the band.

import { h } from "../dom.js";
import { isReleased } from "../view.js";
import { inSpeedUnit, number, POSITION_NUMERALS, speedUnit, t } from "../words.js";
import { distanceScale, points } from "../yard/geometry.js";

function positionSpans(route) {
  const spans = new Map();
  for (const { position, from_m, to_m } of route.retarders) {
    spans.set(position, { position, from_m: spans.get(position)?.from_m ?? from_m, to_m });
  }
  return [...spans.values()];
}

export function speedChart(cut, yard, { width, height, rem }) {
  const band = cut.speed_band_mps;
  const route = yard.routes.get(cut.track);
  if (!band?.position_m.length || !route || height < 2 * rem) return h("p.none", t("detail.no_band"));
  const [left, right, top, bottom] = [2 * rem, width - 1.2 * rem, 1.1 * rem, height - 1.3 * rem];
  const from_m = Math.min(0, band.position_m[0]);
  const scale = distanceScale(from_m, yard.knee_m, Math.max(yard.knee_m + 50, band.position_m.at(-1)), left, right, 3 * rem);
  const { x } = scale;
  const highest = inSpeedUnit(Math.max(...band.p95, cut.speed_mps, 1));
  const mostLevels = Math.max(1, Math.min(4, Math.floor((bottom - top) / (0.9 * rem))));
  const step = [1, 2, 5, 10, 20, 30, 50].find((each) => highest / each <= mostLevels) ?? 100;
  const ceiling = step * Math.ceil(highest / step);
  const level = (value) => bottom - ((bottom - top) * value) / ceiling;
  const y = (mps) => level(inSpeedUnit(mps));
  const curve = (speeds) => band.position_m.map((position_m, index) => [x(position_m), y(speeds[index])]);
  const levels = Array.from({ length: ceiling / step + 1 }, (_, index) => index * step);
  // The curve follows the cut's head, so a target stands where its tail leaves the retarder.
  const retarders = positionSpans(route).map(({ position, from_m, to_m }) => {
    const braking = cut.braking.find((each) => each.position === position);
    return [
      h("rect.span", { x: x(from_m), y: top, width: x(to_m) - x(from_m), height: bottom - top }),
      h("text.middle", { x: x((from_m + to_m) / 2), y: top - 0.5 * rem }, POSITION_NUMERALS[position]),
      braking?.stage > 0 && h("path.target", { d: `M${x(to_m + (cut.length_m ?? 0)) - 0.5 * rem} ${y(braking.exit_speed_mps)}h${rem}` }),
    ];
  });
  return h(
    "svg.chart",
    { width, height, role: "img", "aria-label": t("detail.band") },
    retarders,
    levels.map((value) => [
      h("path.grid", { d: `M${left} ${level(value)}H${right}` }),
      h("text.end", { x: left - 0.3 * rem, y: level(value) }, number(value)),
    ]),
    h("text.end", { x: right, y: top - 0.5 * rem }, speedUnit()),
    scale.ticks.map((tick) => h("text.middle", { x: x(tick), y: bottom + 0.8 * rem }, tick ? number(tick) : `0 ${t("unit.m")}`)),
    h("polygon.band", { points: points([...curve(band.p95), ...curve(band.p05).reverse()]) }),
    h("polyline.median", { points: points(curve(band.p50)) }),
    isReleased(cut) && h("circle.now", { cx: x(cut.position_m), cy: y(Math.max(0, cut.speed_mps)), r: 0.3 * rem }),
  );
}
