// The bar that marks a replay, with its pause, speed and seek.

import { h } from "../dom.js";
import { clock, number, t } from "../words.js";

const SPEEDS = [0.25, 0.5, 1, 2, 4, 10, 30];
const ANSWER_MS = 1000;
let draggedTo = null;
let asked = { until: 0 };
let cutOfCommandLine = null;

const isGone = (page) => page.link.parts.status?.state === "offline";
const keyOf = (cut) => JSON.stringify([cut.train, cut.id]);

/** The replay's status, with what was just asked of it: a second key press builds on the first. */
const expected = (view) => ({ ...view.replay, ...(performance.now() < asked.until && asked) });

export function controlReplay(view, page, control) {
  if (!view.replay || !view.isOperator) return;
  const { position, paused } = expected(view);
  const { start, end } = view.replay;
  asked = {
    position: Math.min(Math.max(control.seek ?? position, start), end),
    paused: control.paused ?? paused,
    until: performance.now() + ANSWER_MS,
  };
  page.request("replay", JSON.stringify(control));
}

export const skipReplay = (view, page, by_s) => controlReplay(view, page, { seek: expected(view).position + by_s });
export const toggleReplay = (view, page) => controlReplay(view, page, { paused: !expected(view).paused });

/** A simulated hump's clock may have no time of day. */
const timeOfDay = (unix_s) => unix_s >= 1e9 && new Date(1000 * unix_s).toLocaleTimeString("en-GB");

function controls(view, page) {
  const { file, start, end, position, speed, paused, seeking, cut, cuts = [] } = view.replay;
  const send = (control) => controlReplay(view, page, control);
  const disabled = !view.isOperator || isGone(page);
  const elapsed_s = draggedTo ?? position - start;
  if (cut && keyOf(cut) !== cutOfCommandLine) page.pickedKey = cutOfCommandLine = keyOf(cut);
  const speeds = [...new Set([...SPEEDS, speed])].sort((a, b) => a - b);
  const seekCut = ({ target }) => {
    const chosen = cuts[target.selectedIndex - 1];
    if (!chosen) return;
    send({ seek: chosen.t });
    page.pickedKey = keyOf(chosen);
    target.value = "";
  };
  return [
    h("button", { id: "replay-pause", disabled, onclick: () => send({ paused: !paused }) }, t(paused ? "replay.play" : "replay.pause")),
    h(
      "select",
      { id: "replay-speed", disabled, "aria-label": t("replay.speed"), onchange: ({ target }) => send({ speed: Number(target.value) }) },
      speeds.map((each) => h("option", { key: each, value: each, selected: each === speed }, `×${number(each, each % 1 ? 2 : 0)}`)),
    ),
    h("input", {
      id: "replay-seek",
      type: "range",
      disabled,
      "aria-label": t("replay.seek"),
      min: 0,
      max: Math.ceil(end - start),
      value: Math.round(elapsed_s),
      oninput: ({ target }) => (draggedTo = Number(target.value)),
      // No change is reported when the slider is let go where it began.
      onpointerup: () => setTimeout(() => (draggedTo = null)),
      onblur: () => (draggedTo = null),
      onchange: ({ target }) => {
        draggedTo = null;
        send({ seek: start + Number(target.value) });
      },
    }),
    h("span.time", seeking ? t("replay.seeking") : `${clock(elapsed_s)} / ${clock(end - start)}`),
    h("span", { id: "replay-clock" }, timeOfDay(start + elapsed_s)),
    h(
      "select",
      { id: "replay-cut", key: "cut", disabled, "aria-label": t("replay.to_cut"), onchange: seekCut },
      h("option", { value: "" }, t("replay.to_cut")),
      cuts.map((mark) => h("option", { value: mark.t }, `${mark.train} / ${mark.id}`)),
    ),
    h("span.file", { title: file }, isGone(page) ? t("refused.offline") : file),
  ];
}

export function replayPanel(view, page) {
  if (!view.isReplay) return null;
  return [h("strong", t("replay.title")), h("span", t("replay.warning")), view.replay && controls(view, page)];
}
