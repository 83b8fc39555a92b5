import { h } from "../dom.js";
import { t } from "../words.js";

const KEYS = [
  ["↑ ↓", "help.pick"],
  ["Esc", "help.follow"],
  ["A", "help.acknowledge"],
  ["L", "load.title"],
  ["T", "tracks.title"],
  ["R", "retarders.title"],
  ["C", "crew.title"],
  ["G", "resume.title"],
  ["N", "choose.theme"],
  ["U", "choose.unit"],
  ["P ← →", "help.replay"],
  ["H", "help.title"],
];

export function helpDialog(page) {
  const content = () => [
    ["hump", "order", "positions", "colour", "safety"].map((name) => h("p.paragraph", t(`help.${name}`))),
    h("dl.keys", KEYS.map(([keys, meaning]) => [h("dt", h("kbd", keys)), h("dd", t(meaning))])),
    h(
      "div.buttons",
      h("a.apart", { href: `post?${new URLSearchParams(page.link.source ? { yard: page.link.source.yard } : {})}`, target: "_blank" }, t("post.title")),
      h("button.primary", { autofocus: true, onclick: () => page.close() }, t("dialog.close")),
    ),
  ];
  return { title: "help.title", content };
}
