// The cut list, in humping order, with the planned pauses between its rows.

import { h } from "../dom.js";
import { conflictsOf, couplesHard, isReleased, mayStall } from "../view.js";
import { clock, NOTHING, number, pauseWords, POSITION_NUMERALS, speed, speedUnit, t } from "../words.js";

const MAX_WAGON_MARKS = 5;
const ROLLING_ROWS = 4;

/** A box for each wagon, hollow for a light one. */
function wagonMarks(wagons = []) {
  if (wagons.length > MAX_WAGON_MARKS) return [h("i.wagon"), ` ×${wagons.length}`];
  return wagons.map(({ light }) => h("i.wagon", { class: light && "light" }));
}

export function cutMarks(cut) {
  const mark = (name, severity) => h("span.mark", { class: severity, title: t(`mark.${name}_long`) }, t(`mark.${name}`));
  const listed = (text, severity) => h("span.mark.listed", { class: severity, title: text }, text);
  return [
    cut.no_hump && mark("no_hump", "warning"),
    cut.careful && mark("careful", "warning"),
    ...(cut.unknown_marks ?? []).map((text) => listed(`? ${text}`, "warning")),
    ...(cut.remarks ?? []).map((text) => listed(text)),
    cut.separation && conflictsOf(cut).length > 0 && mark("conflict", "warning"),
    mayStall(cut) && mark("stall", "warning"),
    cut.wagons?.some(({ light }) => light) && mark("light"),
  ];
}

function cutRow(cut, view, page) {
  const stage = (position) => cut.braking.find((each) => each.position === position)?.stage ?? NOTHING;
  const coupling = cut.coupling_speed_mps?.p50;
  const isWaiting = cut.state === "waiting";
  return h(
    "tr.cut",
    {
      key: cut.key,
      "data-cut": cut.id,
      "data-track": cut.track,
      "data-state": cut.state,
      class: [cut === view.shown && "shown", cut === view.picked && "picked", isReleased(cut) && "released"],
      "aria-current": cut === view.shown,
      onclick: () => page.pick(cut === view.picked ? null : cut),
    },
    h("th.id", { scope: "row", title: cut.id }, cut.id),
    h("td.id", { title: cut.track }, cut.track),
    h("td.wagons", { title: `${number(cut.mass_t)} ${t("unit.t")}` }, h("div", h("span", wagonMarks(cut.wagons)), cutMarks(cut))),
    view.yard.positions.map((position) => h("td.stage", stage(position))),
    h("td.number", couplesHard(cut, view.yard) ? h("span.mark.warning", `! ${speed(coupling)}`) : coupling === 0 ? t("cuts.short") : speed(coupling)),
    h("td.number", isWaiting ? clock(cut.release_in_s) : h("span", { class: cut.state === "stalled" && "mark alarm" }, t(`state.${cut.state}`))),
  );
}

/** The plan gives a hold a length, but it lasts until someone acts. */
function pauseRow(pause, cut, columns, alerts) {
  const length = pause.duration_s === null || cut.state === "held" ? t("cuts.stop") : t("cuts.pause", { time: clock(pause.duration_s) });
  return h("tr.pause", { key: pause.before_cut }, h("td", { colspan: columns }, `${length}: ${pauseWords(pause, alerts)}`));
}

/** The older rolling cuts with nothing to watch, which would push the waiting ones out of view. */
function foldable({ cuts, shown, yard }) {
  const isPlain = (cut) => cut !== shown && !conflictsOf(cut).length && !mayStall(cut) && !couplesHard(cut, yard);
  const plain = cuts.filter(({ state }) => state === "rolling").slice(0, -ROLLING_ROWS).filter(isPlain);
  return plain.length > 1 && !cuts.every(isReleased) ? plain : [];
}

function foldRow(count, columns, page) {
  const onclick = () => {
    page.showsAllRolling = !page.showsAllRolling;
    page.redraw();
  };
  const button = h("button.quiet", { onclick, "aria-expanded": page.showsAllRolling }, t(page.showsAllRolling ? "cuts.fold" : "cuts.unfold", { count }));
  return h("tr.fold", { key: "fold" }, h("td", { colspan: columns }, button));
}

/** The plan is older than the advice, so it is believed only about the pauses after the next one. */
function pausesByCut({ advice, plan, cuts }) {
  const next = advice.humping.pause;
  if (!next) return new Map();
  const place = (pause) => cuts.findLastIndex(({ id }) => id === pause.before_cut);
  const later = (plan?.pauses ?? []).filter((pause) => place(pause) > place(next));
  return new Map([next, ...later].map((pause) => [pause.before_cut, pause]));
}

export function cutsPanel(view, page) {
  const { advice, plan, cuts, yard } = view;
  const train = advice?.train ?? (cuts.length ? plan?.train : null);
  const title = h("h2", t("cuts.title"), train && h("span.aside", { id: "train", title: train }, t("cuts.train", { train })));
  const queue = advice?.waiting_trains && h("p.queue", { id: "queue", key: "queue" }, t("load.waiting", { trains: advice.waiting_trains.join(", ") }));
  if (!cuts.length) return [title, h("p.empty", t(advice ? "cuts.none" : "order.blank")), queue];
  const pauses = pausesByCut(view);
  const columns = 5 + yard.positions.length;
  const head = h(
    "tr",
    ["cut", "track", "wagons"].map((name) => h("th", t(`column.${name}`))),
    yard.positions.map((position) => h("th.stage", { title: t("column.stage") }, POSITION_NUMERALS[position])),
    h("th.number", { title: t("cuts.coupling_long", { unit: speedUnit() }) }, t("column.coupling")),
    h("th.number", { title: t("cuts.release_long") }, t("column.release")),
  );
  const older = foldable(view);
  const rows = cuts.filter((cut) => page.showsAllRolling || !older.includes(cut)).map((cut) => [
    !isReleased(cut) && pauses.has(cut.id) && pauseRow(pauses.get(cut.id), cut, columns, view.alerts),
    cutRow(cut, view, page),
  ]);
  const body = h("tbody", older.length > 0 && foldRow(older.length, columns, page), rows);
  return [title, h("div.scrolling", { tabindex: 0, "aria-label": t("cuts.title") }, h("table", h("thead", head), body)), queue];
}
