// The phone page of one skateman: the next track, the time left and the number of skates.

import { signOutButton } from "./dialogs/sign-in.js";
import { draw, h } from "./dom.js";
import { Page } from "./page.js";
import { severityMark } from "./panels/alerts.js";
import { preferenceControls } from "./panels/preferences.js";
import { preference, query, setQuery } from "./preferences.js";
import { play } from "./sound.js";
import { makeView } from "./view.js";
import { alertWords, clock, speedWithUnit, t } from "./words.js";

const LATER_ORDERS = 3;
let announced = null;

const figure = (id, label, value) => h("div.figure", { id }, h("span", label), h("b", value));
const notice = (kind, title, words) => h("section.notice", { class: kind }, h("b", title), h("p", words));

function chooser(crew, former) {
  const pick = (id) => {
    setQuery("id", id);
    page.redraw();
  };
  const button = ([id, tracks]) => h("button", { onclick: () => pick(id) }, h("b", id), h("span", tracks.join(", ")));
  const members = Object.entries(crew);
  return h("section.chooser", former && h("p.warning", t("skateman.not_in_crew", { name: former })), h("h2", t(members.length ? "skateman.who" : "crew.nobody")), members.map(button));
}

function orders([next, ...later], now) {
  const isDue = next.at <= now;
  const row = (order) => h("tr", h("th", order.track), h("td", clock(order.at - now)), h("td", order.count), h("td", order.cut));
  const head = ["column.track", "skateman.time", "skateman.skates", "column.cut"].map((key) => h("th", t(key)));
  return [
    h(
      "section.next",
      { class: isDue && "due" },
      figure("track", t("skateman.track"), next.track),
      figure("time", t("skateman.time"), isDue ? t("skateman.now") : clock(next.at - now)),
      figure("count", t("skateman.skates"), next.count),
      h("p", next.count ? t("skateman.brake", { cut: next.cut, speed: speedWithUnit(next.exit_speed_mps) }) : t("skateman.look", { cut: next.cut })),
    ),
    later.length > 0 && h("section.later", h("h2", t("skateman.later")), h("table", h("thead", h("tr", head)), h("tbody", later.slice(0, LATER_ORDERS).map(row)))),
  ];
}

function announce(order) {
  const key = order && JSON.stringify([order.cut, order.track, order.count]);
  if (key && key !== announced) {
    play("warning");
    if (preference("sound") === "on" && navigator.userActivation?.hasBeenActive) navigator.vibrate?.(300);
  }
  announced = key;
}

function content({ advice, problem, isOutage, isShadow, health, alerts }, id) {
  if (isShadow) return notice("idle", t("order.shadow"), t("order.shadow_hint"));
  if (problem && !isOutage) return notice("idle", t("order.blank"), t(`problem.${problem}`));
  if (problem) return notice("blank", t("order.blank"), `${t(`problem.${problem}`)} ${t("skateman.blank_action")}`);
  const crew = health?.crew ?? {};
  const mine = advice.skates.filter(({ skateman }) => skateman === id).sort((a, b) => a.at - b.at);
  if (!mine.length && !Object.hasOwn(crew, id)) return chooser(crew, id);
  announce(mine[0]);
  const alarms = alerts.filter(({ severity, latched }) => severity === "alarm" && !latched);
  const isHis = ({ values = {} }) => values.skateman === id || crew[id]?.includes(values.track);
  const [first, ...others] = alarms.toSorted((a, b) => isHis(b) - isHis(a));
  const line = (alert, kind) => h("p.alarm-line", { role: "alert", class: kind }, severityMark("alarm"), alertWords(alert, "text"));
  return [
    mine.length ? orders(mine, advice.t) : notice("idle", t("skateman.none"), t("skateman.tracks", { tracks: crew[id].join(", ") })),
    // Only one, and only his own, may stand above his order.
    first && line(first, isHis(first) && "own"),
    others.map((alert) => line(alert)),
  ];
}

const page = new Page(
  (problem) => {
    const view = makeView(page.link, problem);
    const id = query.get("id");
    const change = () => {
      setQuery("id", "");
      page.redraw();
    };
    draw(
      document.getElementById("header"),
      view.isReplay && h("p.replay", `${t("replay.title")}. ${t("replay.warning")}`),
      h("h1", id || t("skateman.title")),
      h("span", page.link.source?.yard),
      id && h("button.quiet", { onclick: change }, t("skateman.change")),
    );
    draw(document.getElementById("orders"), content(view, id));
    draw(document.getElementById("footer"), preferenceControls(page), signOutButton(page));
    return view;
  },
  ["plan"],
);

// Browsers grant this only over HTTPS, and take it back whenever the page is hidden.
const keepScreenOn = () => navigator.wakeLock?.request().catch(() => {});
document.addEventListener("visibilitychange", keepScreenOn);
keepScreenOn();

page.redraw();
page.link.connect();
