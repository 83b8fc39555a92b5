// The humping order: push at this speed, or stand.

import { h } from "../dom.js";
import { cutButtons, removeButton } from "../remedies.js";
import { isUnknown } from "../unknown.js";
import { clock, pauseWords, speed, speedUnit, speedWithUnit, t, UNKNOWN, whyWords } from "../words.js";
import { sourceAddress } from "./header.js";

const line = (words, ...more) => h("p.line", h("span", { title: words }, words), more);

function frame(kind, order, lines, aside) {
  return h(
    "section.panel",
    { id: "order", class: kind },
    h("h2", t("order.title"), aside && h("span.aside", aside)),
    h("p.order", order),
    h("div.lines", lines),
  );
}

function blankOrder({ problem, isOutage, replay }, { link }) {
  const cause = t(replay?.seeking ? "replay.seeking" : `problem.${problem}`);
  const other = link.head?.sources.find(({ yard, replay, state }) => state === "online" && !replay && yard !== link.source?.yard);
  const offer = other && h("a", { id: "other-yard", href: sourceAddress(other) }, t("order.other_yard", { yard: other.yard }));
  const lines = [isOutage && h("p.line.strong", t("order.blank_action")), line(cause, offer)];
  return frame(isOutage ? "blank" : "idle", h("span.word", t("order.blank")), lines);
}

/** What would end the stand: the held cut's remedies, or else the fetching of a stalled one. */
function standButtons(held, view, page) {
  if (!view.mayCommand || !held) return [];
  if (view.advice.humping.pause.reason === "locomotive") return cutButtons(held, view, page, 1);
  return view.cuts.filter(({ state }) => state === "stalled").slice(0, 2).map((cut) => removeButton(cut, page));
}

function standLines(view, page) {
  const { pause, why } = view.advice.humping;
  const reason = pause ? pauseWords(pause, view.alerts) : why && whyWords(why, view.alerts);
  const cut = pause?.before_cut;
  const held = view.cuts.find(({ id, state }) => id === cut && state === "held");
  const place = cut && t(held && pause.reason !== "alarm" ? "order.held_cut" : "order.before_cut", { cut });
  const offer = pause?.other_track && t("order.other_track", { track: pause.other_track });
  const buttons = standButtons(held, view, page);
  return [
    reason && h("p.line.strong", { id: "reason" }, h("span", { title: reason }, reason)),
    buttons.length ? h("div.remedies", buttons) : line([place, offer].filter(Boolean).join(" ")),
  ];
}

function pushLines({ advice, alerts }) {
  const { pause, why } = advice.humping;
  const next =
    pause &&
    t(pause.duration_s === null ? "order.next_stop" : "order.next_pause", {
      time: clock(pause.starts_in_s),
      duration: clock(pause.duration_s),
      cut: pause.before_cut,
      reason: t(`why.${pause.reason}`),
    });
  return [
    why && line(t("order.limit", { why: whyWords(why, alerts) })),
    next ? h("p.line.strong", { id: "next-pause" }, h("span", { title: next }, next)) : line(t("order.no_pause")),
  ];
}

function presentSpeed(health) {
  if (isUnknown(health, "pusher")) return h("strong.unknown", t("order.present", { speed: `${UNKNOWN}\u00a0${speedUnit()}` }));
  return t("order.present", { speed: speedWithUnit(health.pusher_speed_mps) });
}

export function orderPanel(view, page) {
  const { advice, health } = view;
  if (!advice) return blankOrder(view, page);
  const { speed_mps, pause } = advice.humping;
  const present = health && presentSpeed(health);
  if (view.isShadow) return frame("idle", h("span.word", t("order.shadow")), line(t("order.shadow_hint")), present);
  if (speed_mps > 0) {
    const order = [h("span.verb", t("order.push")), h("span.figure", speed(speed_mps)), h("span.unit", speedUnit())];
    return frame("push", order, pushLines(view), present);
  }
  const isAlarm = advice.mode === "stopped" || (pause?.reason === "alarm" && pause.duration_s === null);
  if (!isAlarm && !pause && !view.cuts.some(({ state }) => state === "waiting" || state === "held")) {
    const [word, hint] = view.cuts.length ? ["order.done", "order.done_hint"] : ["order.idle", "order.idle_hint"];
    return frame("idle", h("span.word", t(word)), line(t(hint)), present);
  }
  const countdown = Number.isFinite(pause?.duration_s) && h("span.figure", clock(pause.duration_s));
  const order = [h("span.word", t(isAlarm ? "order.stop" : "order.stand")), countdown];
  return frame(isAlarm ? "stop" : "stand", order, standLines(view, page), present);
}
