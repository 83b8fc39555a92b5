// What moves, and what is forecast to happen to it.

import { h } from "../dom.js";
import { conflictsOf, couplesHard, isReleased, mayStall } from "../view.js";
import { clock, percent, speedWithUnit, t } from "../words.js";
import { flag } from "./field.js";
import { points } from "./geometry.js";

const WAGON_M = 14;
const COUPLER_M = 0.6;
const LETTER_REM = 0.52;

/** Keeps labels off one another: a label that would cover an earlier one takes its next place. */
class Labels {
  #taken = [];

  constructor(geometry) {
    this.geometry = geometry;
  }

  place(words, [x, y], properties, rises = [-1.15, 1.15, -2.35, 2.35]) {
    const { rem, width: limit } = this.geometry;
    const [width, height] = [(words.length * LETTER_REM + 0.6) * rem, 1.15 * rem];
    const left = Math.max(0, Math.min(x - width / 2, limit - width));
    const isFree = (top) => this.#taken.every((b) => Math.abs(b.top - top) >= height || left >= b.right || left + width <= b.left);
    const tops = rises.map((rise) => y + rise * rem - height / 2);
    const top = tops.find(isFree) ?? tops[0];
    this.#taken.push({ left, right: left + width, top });
    return h(
      "g.label",
      properties,
      h("rect", { x: left, y: top, width, height, rx: 3 }),
      h("text.middle", { x: left + width / 2, y: top + height / 2 }, words),
    );
  }
}

function cutShape(cut, route, view, page, geometry, side, labels) {
  const { line, at, x, body, from_m } = geometry;
  const length_m = cut.length_m ?? WAGON_M;
  const [head_m, tail_m] = [cut.position_m, Math.max(from_m, cut.position_m - length_m)];
  // Far down a sorting track the scale is too small for single wagons.
  const wagons = head_m < view.yard.knee_m && cut.wagons?.length ? cut.wagons : [{}];
  const wagon_m = length_m / wagons.length;
  const boxes = wagons.map((wagon, index) => {
    const [front_m, rear_m] = [head_m - index * wagon_m - COUPLER_M, Math.max(from_m, head_m - (index + 1) * wagon_m + COUPLER_M)];
    if (front_m <= rear_m) return null;
    const inner = wagon.light && front_m - rear_m > 3 && line(route.leaf, rear_m + 0.9, front_m - 0.9);
    return [
      h("polyline.body", { points: line(route.leaf, rear_m, front_m), "stroke-width": body }),
      inner && h("polyline.hollow", { points: inner, "stroke-width": body - 3.5 }),
    ];
  });
  const properties = {
    key: cut.key,
    "data-cut": cut.id,
    class: [`is-${cut.state}`, cut === view.shown && "shown", (cut.no_hump || cut.careful) && "special"],
    onclick: () => page.pick(cut),
  };
  const sign = cut.state === "stalled" || cut.no_hump || cut.careful ? "! " : "";
  const words = sign + (isReleased(cut) ? `${cut.id} → ${cut.track}` : cut.id);
  const fromSide = [tail_m + COUPLER_M, (tail_m + head_m) / 2, head_m - COUPLER_M].map((m) => [x(m), side.y(m) - 2.5]);
  // On a slanting stretch, a label over the middle would cover the cut.
  const [highest] = [(head_m + tail_m) / 2, head_m, tail_m].map((m) => at(route.leaf, m)).sort((a, b) => a[1] - b[1]);
  return {
    shape: h("g.cut", properties, boxes, geometry.hasSideView && h("polyline.body", { points: points(fromSide), "stroke-width": 4 })),
    label: labels.place(words, highest, properties),
  };
}

function conflictPosition({ position_m, element }, route) {
  const points_m = route.path.find((segment) => segment.switch?.id === element)?.to_m;
  return position_m ?? points_m ?? route.retarders.find(({ id }) => id === element)?.from_m ?? route.track.fill_from_m;
}

function forecastMarks(cut, route, yard, page, { at, rem }, labels) {
  const mark = (position_m, words) => {
    const place = at(route.leaf, position_m);
    const label = labels.place(words, place, { class: "is-warning" }, [1.4, -1.4, 2.6, -2.6]);
    return h("g.forecast", { onclick: () => page.pick(cut) }, flag(place, "!", "warning", rem, words), label);
  };
  const [worst] = conflictsOf(cut).sort((a, b) => b.risk - a.risk);
  const stall_m = mayStall(cut) && cut.rest_m?.p05;
  const impact_m = couplesHard(cut, yard) && cut.rest_m?.p50;
  return [
    Number.isFinite(impact_m) && mark(impact_m, t("yard.impact", { cut: cut.id, speed: speedWithUnit(cut.coupling_speed_mps.p50) })),
    worst && mark(conflictPosition(worst, route), t("yard.conflict", { cut: cut.id, leader: worst.leader, risk: percent(worst.risk) })),
    Number.isFinite(stall_m) && mark(stall_m, t("yard.stall", { cut: cut.id, risk: percent(cut.stall_risk) })),
  ];
}

/** Where each skateman must be next. */
function skateMarks({ advice, yard }, { at, rem }, labels) {
  const next = new Map();
  for (const order of [...advice.skates].sort((a, b) => b.at - a.at)) next.set(order.skateman, order);
  return [...next.values()].map((order) => {
    const route = yard.routes.get(order.track);
    if (!route) return null;
    const [x, y] = at(route.leaf, route.track.skate_thrower_m ?? route.track.fill_from_m);
    const words = `${order.skateman} ×${order.count} ${clock(order.at - advice.t)}`;
    const labelX = x + ((words.length * LETTER_REM) / 2 + 0.7) * rem;
    return [
      h("path.skate", { d: `M${x - rem} ${y}h${rem}v${-0.6 * rem}z` }),
      labels.place(words, [labelX, y], { class: "skates" }, [-0.7, 0.7]),
    ];
  });
}

export function traffic(view, page, geometry, side) {
  const labels = new Labels(geometry);
  const routed = view.cuts.map((cut) => [cut, view.yard.routes.get(cut.track)]).filter(([, route]) => route);
  const shapes = routed
    .filter(([cut]) => cut.position_m > geometry.from_m + 3)
    .map(([cut, route]) => cutShape(cut, route, view, page, geometry, side, labels));
  const shownRoute = view.yard.routes.get(view.shown?.track);
  const marks = routed.filter(([cut]) => cut.advised || cut === view.shown);
  return {
    route: shownRoute && h("polyline.route", { points: geometry.line(shownRoute.leaf, view.shown.position_m, shownRoute.end_m) }),
    cuts: shapes.map(({ shape }) => shape),
    labels: [
      skateMarks(view, geometry, labels),
      marks.map(([cut, route]) => forecastMarks(cut, route, view.yard, page, geometry, labels)),
      shapes.map(({ label }) => label),
    ],
  };
}
