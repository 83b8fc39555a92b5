// The page of one post: a retarder position or bundle, the uncoupler's board or the driver's signal.

import { arrivals } from "./arrivals.js";
import { signOutButton } from "./dialogs/sign-in.js";
import { draw, h } from "./dom.js";
import { Page } from "./page.js";
import { preferenceControls } from "./panels/preferences.js";
import { query } from "./preferences.js";
import { makeView } from "./view.js";
import { clock, metres, NOTHING, pauseWords, POSITION_NUMERALS, speed, speedUnit, t } from "./words.js";

const ROWS = 3;
const [post, position, bundle] = [query.get("post"), Number(query.get("position")), query.get("bundle")];

const notice = (kind, title, ...lines) => h("section.notice", { class: kind }, h("b", title), lines.map((words) => words && h("p", words)));

function board(heads, rows) {
  return h("table.board", { style: `--rows: ${Math.max(ROWS, rows.length)}` }, h("thead", h("tr", heads.map((words) => h("th", words)))), h("tbody", rows));
}

function brakesBoard(view) {
  const all = arrivals(view, position, bundle);
  if (!all.length) return notice("idle", t("position.empty"));
  const row = ({ cut, braking, toGo_m, phase, stage }) =>
    h(
      "tr",
      { key: cut.key, class: phase, "data-cut": cut.id },
      h("th", cut.id, h("small", t("cut.to_track", { track: cut.track }))),
      h("td.stage", stage, h("small", t(`phase.${phase}`, { distance: metres(toGo_m) }))),
      [braking.max_stage, speed(braking.exit_speed_mps), speed(cut.speed_mps)].map((figure) => h("td", figure)),
    );
  const heads = ["cut", "stage", "cap", "target", "present"].map((name) => t(`column.${name}`));
  heads[3] += `, ${speedUnit()}`;
  return board(heads, all.filter(({ toGo_m }, place) => toGo_m === 0 || place < ROWS).map(row));
}

/** The advice leaves out held cuts. They are put back, or he would pull the pin of the cut behind one. */
function uncouplerBoard({ advice, cuts, alerts }) {
  const { speed_mps, pause } = advice.humping;
  if (advice.mode === "stopped") return notice("stop", t("order.stop"), t("post.no_pins"), pause && pauseWords(pause, alerts));
  const pins = new Map((advice.uncoupling ?? []).map((pin) => [pin.cut, pin]));
  const coming = cuts.filter(({ id, state }) => state === "held" || (state === "waiting" && pins.has(id))).slice(0, ROWS);
  if (!coming.length) return notice("idle", t("cuts.none"));
  const firstHeld = coming.findIndex(({ state }) => state === "held");
  const row = ({ id, key, state }, place) => {
    const head = [{ key, "data-cut": id, class: state }, h("th", id)];
    if (state === "held") return h("tr", ...head, h("td.words", { colspan: 3 }, t("post.held")));
    const { wagons, last_wagon, in_s } = pins.get(id);
    const isTimed = (firstHeld < 0 || place < firstHeld) && (speed_mps > 0 || pause?.duration_s !== null);
    return h("tr", ...head, h("td", wagons), h("td.wagon", last_wagon ?? NOTHING), h("td", isTimed ? clock(in_s) : NOTHING));
  };
  return board([t("column.cut"), t("column.wagons"), t("post.last_wagon"), t("column.release")], coming.map(row));
}

function driverSignal({ advice, alerts }) {
  const { speed_mps, pause } = advice.humping;
  if (speed_mps > 0) {
    const next = Number.isFinite(pause?.starts_in_s) && t("post.stop_in", { time: clock(pause.starts_in_s) });
    return h("section.notice.push", h("p", t("order.push")), h("b", speed(speed_mps)), h("p", speedUnit()), next && h("p", next));
  }
  const isAlarm = advice.mode === "stopped";
  const left = Number.isFinite(pause?.duration_s) && clock(pause.duration_s);
  return notice(isAlarm ? "stop" : "stand", t(isAlarm ? "order.stop" : "order.stand"), left, pause && pauseWords(pause, alerts));
}

const POSTS = { brakes: brakesBoard, uncoupler: uncouplerBoard, driver: driverSignal };

/** A bundle is the tracks behind one retarder of the second position. */
function bundlesOf(yard) {
  const segments = yard.segments.filter(({ retarders }) => retarders.some((each) => each.position === 2));
  const tracksOf = (segment) => [...yard.routes].filter(([, { path }]) => path.includes(segment)).map(([id]) => id);
  return new Map(segments.map((segment) => [segment.id, tracksOf(segment)]));
}

function postName(yard, chosen) {
  if (chosen.post !== "brakes") return t(`post.${chosen.post}`);
  const tracks = yard && bundlesOf(yard).get(chosen.bundle);
  const title = t("position.title", { numeral: POSITION_NUMERALS[chosen.position] });
  return tracks ? `${title}, ${t("post.tracks", { first: tracks[0], last: tracks.at(-1) })}` : title;
}

function chooser({ yard }) {
  const { post: _post, position: _position, bundle: _bundle, ...kept } = Object.fromEntries(query);
  const brakes = yard.positions.flatMap((each) => [
    { post: "brakes", position: each },
    ...(each > 1 ? [...bundlesOf(yard).keys()] : []).map((id) => ({ post: "brakes", position: each, bundle: id })),
  ]);
  const link = (chosen) => h("a", { href: `?${new URLSearchParams({ ...kept, ...chosen })}` }, postName(yard, chosen));
  const skateman = h("a", { href: `skateman?${new URLSearchParams(kept)}` }, t("skateman.title"));
  return h("nav", [{ post: "driver" }, { post: "uncoupler" }, ...brakes].map(link), skateman);
}

/** A position or a bundle that the yard lacks must not look like one with no cut coming. */
function isKnown(yard) {
  if (post !== "brakes" || !yard) return Object.hasOwn(POSTS, post);
  return yard.positions.includes(position) && (!bundle || bundlesOf(yard).has(bundle));
}

function content(view) {
  const { problem, isOutage, yard } = view;
  if (yard && !isKnown(yard)) return chooser(view);
  if (view.isShadow) return notice("idle", t("order.shadow"), t("order.shadow_hint"));
  if (!problem) return POSTS[post](view);
  return notice(isOutage ? "stop" : "idle", t("order.blank"), isOutage && t("order.blank_action"), t(`problem.${problem}`));
}

const page = new Page(
  (problem) => {
    const view = makeView(page.link, problem);
    draw(
      document.getElementById("header"),
      view.isReplay && h("p.replay", `${t("replay.title")}. ${t("replay.warning")}`),
      h("h1", isKnown(view.yard) ? postName(view.yard, { post, position, bundle }) : t("post.title")),
      h("span", page.link.source?.yard),
      preferenceControls(page, { hasSound: false }),
      signOutButton(page),
    );
    draw(document.getElementById("orders"), content(view));
    return view;
  },
  ["plan"],
);

page.redraw();
page.link.connect();
