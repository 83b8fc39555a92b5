// The bar that marks a replay, with its pause, speed and seek.

import { h } from "../dom.js";
import { clock, number, t } from "../words.js";

const SPEEDS = [0.25, 0.5, 1, 2, 4, 10, 30];
let draggedTo = null;

export function controlReplay(view, page, control) {
  if (view.replay && view.isOperator) page.request("replay", JSON.stringify(control));
}

function controls(view, page) {
  const { file, start, end, position, speed, paused, seeking, cuts = [] } = view.replay;
  const send = (control) => controlReplay(view, page, control);
  const disabled = !view.isOperator;
  const elapsed_s = draggedTo ?? position - start;
  const speeds = [...new Set([...SPEEDS, speed])].sort((a, b) => a - b);
  const seekCut = ({ target }) => {
    send({ seek: Number(target.value) });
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
      onchange: ({ target }) => {
        draggedTo = null;
        send({ seek: start + Number(target.value) });
      },
    }),
    h("span.time", seeking ? t("replay.seeking") : `${clock(elapsed_s)} / ${clock(end - start)}`),
    h(
      "select",
      { id: "replay-cut", key: "cut", disabled, "aria-label": t("replay.to_cut"), onchange: seekCut },
      h("option", { value: "" }, t("replay.to_cut")),
      cuts.map((cut) => h("option", { value: cut.t }, `${cut.train} / ${cut.id}`)),
    ),
    h("span.file", { title: file }, file),
  ];
}

export function replayPanel(view, page) {
  if (!view.isReplay) return null;
  return [h("strong", t("replay.title")), h("span", t("replay.warning")), view.replay && controls(view, page)];
}
