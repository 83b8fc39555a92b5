// One cut: its forecast speed, why it is braked so, its intervals and its wagons.

import { h } from "../dom.js";
import { cutButtons } from "../remedies.js";
import { couplesHard, isBarred, isStanding, MARKED_RISK, mayStall, stageIsCapped } from "../view.js";
import { metres, number, percent, placeWords, POSITION_NUMERALS, speed, speedWithUnit, t, wagonType, whyWords } from "../words.js";
import { cutMarks } from "./cuts.js";
import { speedChart } from "./speed-chart.js";

const WAYS = ["rail", "shoe", "squeeze"];
const CHART_SHARE = 0.23;
const CHART_MARGIN_REM = 4.3;

const column = (name, title, content) => h("div.column", { class: name }, h("h3", title), content);

function brakingReason(braking) {
  const { stage, purpose } = braking;
  return h(
    "li",
    h("b.numeral", POSITION_NUMERALS[braking.position]),
    h(
      "span",
      t("detail.brake", { stage, speed: speedWithUnit(braking.exit_speed_mps) }),
      purpose && purpose !== "none" ? `, ${t(`purpose.${purpose}`)}.` : ".",
    ),
  );
}

/** One sentence for each wagon and cause that limits the stage. */
function capWords(cut) {
  const at = ({ max_stage, position }) => t("detail.cap_at", { stage: max_stage, positions: POSITION_NUMERALS[position] });
  const byLimit = Map.groupBy(cut.braking.filter(stageIsCapped), ({ limit }) => `${limit.cause} ${limit.wagon}`);
  return [...byLimit.values()].map((capped) => {
    const { cause, wagon } = capped[0].limit;
    const values = { stages: capped.map(at).join(", "), cause: t(`cause.${cause}`), wagon };
    return t(cause === "unavailable" || cut.wagons?.length === 1 ? "detail.cap" : "detail.cap_by", values);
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
  if (isStanding(cut)) {
    const barred = cut.wagons?.filter(({ listed }) => isBarred(listed)) ?? [];
    return h(
      "ul.scrolling",
      note(cut.state === "stalled" ? t("detail.stalled", { position: metres(cut.position_m) }) : cut.why && whyWords(cut.why, view.alerts), true),
      barred.length > 0 && note(t("detail.no_hump", { wagons: barred.map((wagon) => wagon.number).join(", ") })),
    );
  }
  const isHard = couplesHard(cut, view.yard);
  // What is abnormal comes first: in a low window the rest has to be scrolled to.
  return h(
    "ul.scrolling",
    isHard && note(outcomeWords(cut), true),
    mayStall(cut) && note(t("detail.stall", { risk: percent(cut.stall_risk) }), true),
    capWords(cut).map((words) => note(words)),
    cut.braking.filter(({ stage }) => stage > 0).map(brakingReason),
    cut.braking.length > 0 && cut.braking.every(({ stage }) => stage === 0) && note(`${t("detail.free")}.`),
    !isHard && note(outcomeWords(cut)),
    cut.regime && cut.regime !== "normal" && note(t(`regime.${cut.regime}`)),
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

/** Marked and limiting wagons first, then the weakest: a long cut does not fit the panel. */
function wagons(cut) {
  const limits = cut.braking.filter(stageIsCapped).map(({ limit }) => limit);
  const limiting = new Set(limits.filter(({ cause }) => cause !== "unavailable").map(({ wagon }) => wagon));
  const all = (cut.wagons ?? []).map((wagon, index) => {
    const values = WAYS.map((way) => (isStanding(cut) ? undefined : wagon.stability?.[way]));
    const { careful, no_strike } = wagon.listed ?? {};
    const mark = isBarred(wagon.listed) ? "no_hump" : limiting.has(wagon.number) ? "limiting" : careful || no_strike ? "careful" : null;
    return { ...wagon, place: index + 1, values, least: Math.min(...values) || 0, mark };
  });
  const least = Math.min(...all.map((wagon) => wagon.least));
  const coefficient = (value) =>
    h("td.number", { class: value === least && "weakest" }, value < 1 ? h("span.mark.alarm", `! ${number(value, 1)}`) : value > 9 ? ">9" : number(value, 1));
  all.sort((a, b) => Boolean(b.mark) - Boolean(a.mark) || a.least - b.least);
  const rows = all.map(({ place, number: name, type, light, mass_t, values, mark }) =>
    h(
      "tr",
      h(
        "td.wagon-name",
        { title: wagonType(type) },
        h("i.wagon", { class: light && "light" }),
        all.length > 1 && !name.startsWith("#") ? ` ${place}. ${name} ` : ` ${name} `,
        mark && all.length > 1 && h("span.mark", { class: mark !== "limiting" && "warning", title: t(`mark.${mark}_long`) }, t(`mark.${mark}`)),
      ),
      h("td.number", number(mass_t)),
      values.map(coefficient),
    ),
  );
  return table([["wagon"], ...["mass", ...WAYS].map((name) => [name, "number"])], rows);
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
      h("span.remedies", cutButtons(cut, view, page)),
      h("span.aside", t(view.picked ? "detail.picked" : "detail.following")),
    ),
    h(
      "div.columns",
      { key: cut.key, class: isStanding(cut) && "standing" },
      !isStanding(cut) && column("band", t("detail.band"), speedChart(cut, view.yard, size)),
      column("reasons", t(isStanding(cut) ? "detail.stands" : "detail.reasons"), reasons(cut, view)),
      !isStanding(cut) && column("intervals", t("detail.intervals"), intervals(cut)),
      column("stability", t("detail.wagons"), wagons(cut)),
    ),
  ];
}
