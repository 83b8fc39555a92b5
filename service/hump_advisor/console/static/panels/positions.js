// One panel for each retarder position: the cuts that are in it or come to it next.

import { arrivals } from "../arrivals.js";
import { h } from "../dom.js";
import { stageIsCapped } from "../view.js";
import { metres, NOTHING, POSITION_NUMERALS, speed, speedUnit, t } from "../words.js";

const ROWS = 3;

function row({ cut, braking, toGo_m, phase, stage }, page) {
  const capped = stageIsCapped(braking);
  return h(
    "tr",
    { key: cut.key, "data-cut": cut.id, class: [phase, stage === 0 && "unbraked"], onclick: () => page.pick(cut) },
    h("th.cut-id", { scope: "row", title: cut.id, style: `--letters: ${cut.id.length}` }, cut.id),
    h(
      "td.where",
      h("span", t("cut.to_track", { track: cut.track })),
      h("span.phase", t(`phase.${phase}`, { distance: metres(toGo_m) })),
    ),
    h("td.stage", h("span", stage)),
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
    !all.length && h("p.empty", t(view.advice && !view.isShadow ? "position.empty" : "order.blank")),
  );
}

export function positionPanels(view, page) {
  return view.yard?.positions.map((position) => positionPanel(view, page, position));
}
