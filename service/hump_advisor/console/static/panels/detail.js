// One cut: its forecast speed, why it is braked so, its intervals and its wagons.

import { h } from "../dom.js";
import { couplesHard, MARKED_RISK, stageIsCapped } from "../view.js";
import { hasText, metres, number, percent, placeWords, POSITION_NUMERALS, speed, speedWithUnit, t, whyWords } from "../words.js";
import { cutMarks } from "./cuts.js";
import { speedChart } from "./speed-chart.js";

const CHART_SHARE = 0.23;
const CHART_MARGIN_REM = 4.3;

const column = (name, title, content) => h("div.column", { class: name }, h("h3", title), content);

export const wagonType = (type) => (hasText(`wagon.${type}`) ? t(`wagon.${type}`) : type);

function brakingReason(braking) {
  const { stage, purpose } = braking;
  const order = stage
    ? t("detail.brake", { stage, speed: speedWithUnit(braking.exit_speed_mps) })
    : t("detail.free");
  return h(
    "li",
    h("b.numeral", POSITION_NUMERALS[braking.position]),
    h(
      "span",
      order,
      stage > 0 && purpose && purpose !== "none" ? `, ${t(`purpose.${purpose}`)}.` : ".",
    ),
  );
}

/** One sentence for each cause that limits the stage. */
function capWords(cut) {
  const capped = cut.braking.filter(stageIsCapped);
  const at = ({ max_stage, position }) => t("detail.cap_at", { stage: max_stage, positions: POSITION_NUMERALS[position] });
  return [...new Set(capped.map(({ limit }) => limit.cause))].map((cause) => {
    const stages = capped.filter(({ limit }) => limit.cause === cause).map(at);
    return t("detail.cap", { stages: stages.join(", "), cause: t(`cause.${cause}`) });
  });
}

function outcomeWords(cut) {
  const coupling = cut.coupling_speed_mps;
  if (!coupling) return null;
  if (coupling.p50 === 0) return t("detail.stops_short", { position: metres(cut.rest_m?.p50) });
  return t("detail.couples", { speed: speedWithUnit(coupling.p50), low: speed(coupling.p05), high: speed(coupling.p95) });
}

function reasons(cut, view) {
  const note = (words, isAbnormal) =>
    words && h("li", h("b.numeral", { class: isAbnormal && "warning" }, isAbnormal ? "!" : "·"), h("span", words));
  return h(
    "ul.scrolling",
    cut.regime && cut.regime !== "normal" && note(t(`regime.${cut.regime}`)),
    cut.braking.map(brakingReason),
    capWords(cut).map((words) => note(words)),
    note(outcomeWords(cut), couplesHard(cut, view.yard)),
    cut.stall_risk >= MARKED_RISK && note(t("detail.stall", { risk: percent(cut.stall_risk) }), true),
    cut.why && note(t("order.limit", { why: whyWords(cut.why, view.alerts) })),
  );
}

function table(columns, rows) {
  const head = columns.map(([name, kind]) => h("th", { class: kind, title: t(`column.${name}_long`) }, t(`column.${name}`)));
  return h("div.scrolling", h("table", h("thead", h("tr", head)), h("tbody", rows)));
}

function intervals(cut) {
  if (!cut.separation.length) return h("p.none", t("detail.no_intervals"));
  const tightestFirst = [...cut.separation].sort((a, b) => b.risk - a.risk || a.interval_s.p05 - b.interval_s.p05);
  const rows = tightestFirst.map(({ leader, element, kind, interval_s, risk }) =>
    h(
      "tr",
      h("td.id", leader),
      h("td", { title: kind && t(`element.${kind}`) }, placeWords(element)),
      h("td.number", number(interval_s.p50, 1)),
      h("td.number", number(interval_s.p05, 1)),
      h("td.number", risk >= MARKED_RISK ? h("span.mark.warning", `! ${percent(risk)}`) : percent(risk)),
    ),
  );
  return table([["leader"], ["element"], ["likely", "number"], ["least", "number"], ["risk", "number"]], rows);
}

function wagons(cut) {
  const limiting = new Set(cut.braking.filter(stageIsCapped).map(({ limit }) => limit.wagon));
  const coefficient = (value) =>
    h("td.number", value < 1 ? h("span.mark.alarm", `! ${number(value, 1)}`) : value > 9 ? ">9" : number(value, 1));
  const rows = (cut.wagons ?? []).map((wagon) =>
    h(
      "tr",
      { class: limiting.has(wagon.number) && "limiting", title: limiting.has(wagon.number) && t("detail.limiting") },
      h("td", { title: wagonType(wagon.type) }, h("i.wagon", { class: wagon.light && "light" }), " ", wagon.number),
      h("td.number", number(wagon.mass_t)),
      ["rail", "shoe", "squeeze"].map((way) => coefficient(wagon.stability?.[way])),
    ),
  );
  return table([["wagon"], ...["mass", "rail", "shoe", "squeeze"].map((name) => [name, "number"])], rows);
}

export function detailPanel(view, page) {
  const cut = view.shown;
  if (!cut) return [h("h2", t("column.cut")), h("p.empty", t(view.advice ? "cuts.none" : "order.blank"))];
  const { detail, rem } = page.sizes;
  const size = { width: CHART_SHARE * detail.width, height: detail.height - CHART_MARGIN_REM * rem, rem };
  const facts = [`${number(cut.mass_t)}\u00a0${t("unit.t")}`, metres(cut.length_m), t(`state.${cut.state}`)];
  return [
    h(
      "h2",
      h("span.name", t("detail.title", { cut: cut.id, track: cut.track })),
      h("span.facts", facts.join(" · ")),
      cutMarks(cut),
      h("span.aside", t(view.picked ? "detail.picked" : "detail.following")),
    ),
    h(
      "div.columns",
      { key: cut.key },
      column("band", t("detail.band"), speedChart(cut, view.yard, size)),
      column("reasons", t("detail.reasons"), reasons(cut, view)),
      column("intervals", t("detail.intervals"), intervals(cut)),
      column("stability", t("detail.wagons"), wagons(cut)),
    ),
  ];
}
