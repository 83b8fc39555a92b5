// The state of the field: switches, circuits, retarders, track fill, closures and the crew.

import { retardersDialog, WORN_BITE } from "../dialogs/retarders.js";
import { isShunted, trackNote, tracksDialog } from "../dialogs/tracks.js";
import { h } from "../dom.js";
import { isUnknown } from "../unknown.js";
import { number, percent, t, UNKNOWN } from "../words.js";
import { freeLength } from "./routes.js";

const BLADE_PX = 13;

export function flag([x, y], sign, severity, rem, title) {
  const r = 0.7 * rem;
  return h(
    "g.flag",
    { class: `is-${severity}`, transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` },
    h("title", title),
    h("path", { d: `M0 ${-r}L${r} 0 0 ${r} ${-r} 0z` }),
    h("text.middle", sign),
  );
}

function switchBlade(segment, health, { at, rem }) {
  const { id } = segment.switch;
  const position = isUnknown(health, "switch", id) ? undefined : health.switches[id];
  const [x, y] = at(segment, segment.to_m);
  const branch = { left: segment.branches[0], right: segment.branches[1] }[position];
  const title = h("title", `${id}: ${t(`switch.${position ?? "unknown"}`)}`);
  if (!position) {
    const mark = [h("circle", { cx: x, cy: y, r: 0.42 * rem }), h("text.middle", { x, y }, UNKNOWN)];
    return h("g.unknown", { "data-switch": id }, title, mark);
  }
  if (!branch) return h("circle.unset", { cx: x, cy: y, r: 0.25 * rem }, title);
  const [towardsX, towardsY] = at(branch, segment.to_m + 1);
  const stretch = (BLADE_PX * rem) / 16 / Math.hypot(towardsX - x, towardsY - y);
  const d = `M${x - 0.4 * rem} ${y}H${x}l${(towardsX - x) * stretch} ${(towardsY - y) * stretch}`;
  return h("path.blade", { d, "data-position": position }, title);
}

/** A circuit that runs past the points covers both branches. */
function spanLines(segment, from_m, to_m, line) {
  if (to_m <= segment.to_m || !segment.branches.length) return [line(segment, from_m, to_m)];
  return segment.branches.flatMap((branch) => spanLines(branch, from_m, to_m, line));
}

function occupiedCircuit(circuit, { line, body }) {
  return spanLines(circuit.segment, circuit.from_m, circuit.to_m, line).map((points) =>
    h("polyline.occupied", { points, "stroke-width": 1.7 * body }, h("title", circuit.id)),
  );
}

function unknownCircuit(circuit, { line, body }) {
  return h(
    "g.unknown",
    { "data-circuit": circuit.id },
    h("title", t("yard.unknown_circuit", { id: circuit.id })),
    spanLines(circuit.segment, circuit.from_m, circuit.to_m, line).map((points) => h("polyline", { points, "stroke-width": 1.7 * body })),
  );
}

export function stageBadge(x, y, stage, rem) {
  return h("g.badge", h("rect", { x: x - rem / 2, y: y - rem / 2, width: rem, height: rem, rx: 2 }), h("text.middle", { x, y }, stage));
}

function retarderBox(retarder, view, page, { at, x, pitch, rem }) {
  const state = view.health.retarders[retarder.id];
  const [left, y] = at(retarder.segment, retarder.from_m);
  const width = x(retarder.to_m) - left;
  const height = Math.min(1.25 * rem, retarder.segment.track ? pitch - 2 : 2 * pitch - 2);
  const unknown = isUnknown(view.health, "retarder", retarder.id);
  const stage = unknown ? UNKNOWN : state?.stage;
  const isOut = state?.available === false;
  const isWorn = state?.bite < WORN_BITE;
  const note = isOut ? t("retarders.out") : isWorn && percent(state.bite);
  const middle = left + width / 2;
  // Where there is room the stage goes under the box, clear of the wagons that it brakes.
  const stageY = retarder.segment.track ? y : y + height / 2 + 0.5 * rem;
  const isLast = retarder.id === retarder.segment.retarders.at(-1).id;
  const notePlace = retarder.segment.track
    ? { x: left + width + 3, y }
    : { x: isLast ? left : left + width, y: y - height / 2 - 0.5 * rem, class: !isLast && "end" };
  return {
    box: h(
      "g.retarder",
      {
        "data-retarder": retarder.id,
        class: [stage > 0 && "applied", unknown && "unknown", isOut && "out", isWorn && "worn"],
        onclick: () => view.mayCommand && page.open(retardersDialog(page, retarder.id)),
      },
      h("title", t("yard.retarder", { id: retarder.id, stage, power: percent(state?.bite) })),
      h("rect", { x: left, y: y - height / 2, width, height, rx: 2 }),
      isOut && h("path", { d: `M${left} ${y - height / 2}l${width} ${height}m0 ${-height}l${-width} ${height}` }),
    ),
    labels: [
      stage > 0 && stageBadge(middle, stageY, stage, rem),
      unknown && h("text.note.halo.middle", { x: middle, y }, UNKNOWN),
      note && h("text.note.halo", notePlace, note),
    ],
  };
}

function trackState(route, view, page, { x, rowY, right, rem, body, pitch }) {
  const { track, leaf, end_m } = route;
  const state = view.health.tracks[track.id];
  const y = rowY(leaf);
  const [start, end] = [x(track.fill_from_m), x(end_m)];
  const unknown = isUnknown(view.health, "track", track.id);
  const filledFrom = unknown ? start : x(Math.min(state?.occupied_from_m ?? end_m, end_m));
  const free = unknown ? UNKNOWN : number(freeLength(route, view.health));
  return h(
    "g.track",
    {
      "data-track": track.id,
      class: [(state?.closed || isShunted(view.health, track.id)) && "closed", unknown && "unknown", view.shown?.track === track.id && "shown"],
      onclick: () => view.mayCommand && page.open(tracksDialog(page, track.id)),
    },
    unknown && h("title", t("yard.unknown_track", { track: track.id })),
    h("rect.reach", { x: start, y: y - pitch / 2 + 0.5, width: right + 7.6 * rem - start, height: pitch - 1 }),
    h("rect.fill", { x: filledFrom, y: y - 0.4 * body, width: end - filledFrom, height: 0.8 * body }),
    state?.closed && h("path.bar", { d: `M${start} ${y - body / 2}l${body} ${body}m0 ${-body}l${-body} ${body}` }),
    h("text.name.end", { x: right + 2.4 * rem, y }, track.id),
    h("text.free.end", { x: right + 7.3 * rem, y }, state?.closed || isShunted(view.health, track.id) ? trackNote(route, view.health) : free),
  );
}

function crewBrackets(view, { rowY, right, rem, pitch }) {
  const left = right + 8 * rem;
  const brackets = Object.entries(view.health.crew).map(([name, tracks]) => {
    const rows = tracks.map((id) => view.yard.routes.get(id)?.leaf).filter(Boolean).sort((a, b) => a.row - b.row);
    const runs = [];
    for (const leaf of rows) {
      if (runs.at(-1)?.at(-1).row === leaf.row - 1) runs.at(-1).push(leaf);
      else runs.push([leaf]);
    }
    return runs.map((run) => {
      const [top, bottom] = [rowY(run[0]) - 0.35 * pitch, rowY(run.at(-1)) + 0.35 * pitch];
      return [
        h("path.bracket", { d: `M${left} ${top}h${0.4 * rem}V${bottom}h${-0.4 * rem}` }),
        h("text.name.skateman", { x: left + 0.8 * rem, y: (top + bottom) / 2 }, name),
      ];
    });
  });
  return brackets.length > 0 && [h("text.heading", { x: left, y: 1.1 * rem }, t("yard.crew")), brackets];
}

function suspectSensor(id, yard, { at, rem }) {
  const sensor = yard.circuits.get(id) ?? yard.radars.get(id) ?? yard.weighers.get(id);
  return sensor && flag(at(sensor.segment, sensor.from_m), "?", "warning", rem, t("yard.suspect", { id }));
}

/** The layers that go under the cuts, and those that go over them. */
export function field(view, page, geometry) {
  const { yard, health } = view;
  const retarders = yard.retarders.map((retarder) => retarderBox(retarder, view, page, geometry));
  const circuits = (ids) => ids.map((id) => yard.circuits.get(id)).filter(Boolean);
  const occupied = circuits(health.occupied_circuits);
  return {
    under: [
      h("g", [...yard.routes.values()].map((route) => trackState(route, view, page, geometry))),
      h("g", occupied.map((circuit) => occupiedCircuit(circuit, geometry))),
      h("g", circuits(health.unknown?.circuit ?? []).map((circuit) => unknownCircuit(circuit, geometry))),
      h("g", yard.segments.filter((segment) => segment.switch).map((segment) => switchBlade(segment, health, geometry))),
      h("g", retarders.map(({ box }) => box)),
      h("g", crewBrackets(view, geometry)),
    ],
    over: [retarders.map(({ labels }) => labels), health.suspect_sensors.map((id) => suspectSensor(id, yard, geometry))],
  };
}
