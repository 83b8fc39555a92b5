// One panel for each retarder position: the cuts that are in it or come to it next.

import { h } from "../dom.js";
import { stageIsCapped } from "../view.js";
import { metres, NOTHING, POSITION_NUMERALS, speed, speedUnit, t } from "../words.js";

const ROWS = 3;

function arrivals({ cuts, yard }, position) {
  const found = [];
  for (const cut of cuts) {
    const braking = cut.braking.find((each) => each.position === position);
    const retarders = yard.routes.get(cut.track)?.retarders.filter((each) => each.position === position);
    if (!braking || !retarders?.length || cut.state === "held") continue;
    if (cut.position_m - (cut.length_m ?? 0) > retarders.at(-1).to_m) continue;
    found.push({ cut, braking, toGo_m: Math.max(0, retarders[0].from_m - cut.position_m) });
  }
  // Cuts that are inside all have 0 to go, and so keep their humping order.
  return found.sort((a, b) => a.toGo_m - b.toGo_m);
}

function phaseOf({ cut, braking, toGo_m }) {
  if (toGo_m > 0) return "coming";
  if (braking.stage === 0) return "free";
  return cut.speed_mps > braking.exit_speed_mps ? "brake" : "release";
}

function row(arrival, page) {
  const { cut, braking, toGo_m } = arrival;
  const phase = phaseOf(arrival);
  const capped = stageIsCapped(braking);
  return h(
    "tr",
    { key: cut.key, class: [phase, braking.stage === 0 && "unbraked"], onclick: () => page.pick(cut) },
    h("th.cut-id", { scope: "row", title: cut.id, style: `--letters: ${cut.id.length}` }, cut.id),
    h(
      "td.where",
      h("span", t("cut.to_track", { track: cut.track })),
      h("span.phase", t(`phase.${phase}`, { distance: metres(toGo_m) })),
    ),
    h("td.stage", h("span", braking.stage)),
    h("td.cap", h("span", { class: capped && "capped", title: capped && t(`cause.${braking.limit.cause}`) }, braking.max_stage)),
    h("td.target", speed(braking.exit_speed_mps)),
    h("td.present", cut.advised ? speed(cut.speed_mps) : NOTHING),
  );
}

function positionPanel(view, page, position) {
  const all = arrivals(view, position);
  // No cut that is being braked may go unshown, so the rows shrink for them.
  const count = Math.max(ROWS, all.filter(({ toGo_m }) => toGo_m === 0).length);
  const columns = ["stage", "cap", "target", "present"];
  return h(
    "section.panel.position",
    { "data-position": position, style: `--rows: ${count}` },
    h(
      "h2",
      t("position.title", { numeral: POSITION_NUMERALS[position] }),
      h("span.aside", t("position.unit", { unit: speedUnit() })),
    ),
    h(
      "table",
      h("colgroup", ["cut-id", "where", ...columns].map((name) => h("col", { class: name }))),
      h("thead", h("tr", h("th", { colspan: 2 }, t("column.cut")), columns.map((name) => h("th", t(`column.${name}`))))),
      h("tbody", all.slice(0, count).map((arrival) => row(arrival, page))),
    ),
    !all.length && h("p.empty", t(view.advice ? "position.empty" : "order.blank")),
  );
}

export function positionPanels(view, page) {
  return view.yard?.positions.map((position) => positionPanel(view, page, position));
}
