// The operator's page: panels, and the keys that work them.

import { helpDialog } from "./dialogs/help.js";
import { draw } from "./dom.js";
import { Page } from "./page.js";
import { acknowledgeFirst, alertsPanel } from "./panels/alerts.js";
import { cutsPanel } from "./panels/cuts.js";
import { detailPanel } from "./panels/detail.js";
import { ACTIONS, headerPanel } from "./panels/header.js";
import { orderPanel } from "./panels/order.js";
import { positionPanels } from "./panels/positions.js";
import { replayPanel, skipReplay, toggleReplay } from "./panels/replay.js";
import { toggle } from "./preferences.js";
import { soundAlerts } from "./sound.js";
import { makeView } from "./view.js";
import { t } from "./words.js";
import { yardPanel } from "./yard/panel.js";

const PANELS = {
  orders: (view, page) => [orderPanel(view, page), positionPanels(view, page)],
  header: headerPanel,
  replay: replayPanel,
  alerts: alertsPanel,
  cuts: cutsPanel,
  yard: yardPanel,
  detail: detailPanel,
};
const SEEK_STEP_S = 10;
const TEXT_FIELDS = "input:not([type=radio], [type=checkbox], [type=file], [type=range])";

class ConsolePage extends Page {
  pickedKey = null;
  showsAllRolling = false;
  sizes = { yard: { width: 0, height: 0 }, detail: { width: 0, height: 0 }, rem: 16 };

  pick(cut) {
    this.pickedKey = cut?.key;
    this.redraw();
    document.querySelector("#cuts .picked")?.scrollIntoView({ block: "nearest" });
  }

  pickNext(step) {
    const { cuts, shown } = this.view;
    this.pick(cuts[cuts.indexOf(shown) + step] ?? shown);
  }
}

const page = new ConsolePage((problem) => {
  const view = makeView(page.link, problem, page.pickedKey);
  document.body.classList.toggle("is-replay", view.isReplay);
  const title = [view.isReplay && t("replay.title"), page.link.source?.yard, "hump-advisor"];
  document.title = title.filter(Boolean).join(" · ");
  for (const [id, panel] of Object.entries(PANELS)) draw(document.getElementById(id), panel(view, page));
  soundAlerts(view);
  return view;
});

// By the key's place, not its letter, so that they work on a Cyrillic layout too.
const KEYS = {
  ArrowDown: () => page.pickNext(1),
  ArrowUp: () => page.pickNext(-1),
  Escape: () => page.pick(null),
  KeyA: (view) => acknowledgeFirst(view, page),
  KeyN: () => toggle("theme"),
  KeyU: () => toggle("unit"),
  KeyH: () => page.open(helpDialog(page)),
  KeyP: (view) => toggleReplay(view, page),
  ArrowLeft: (view) => skipReplay(view, page, -SEEK_STEP_S),
  ArrowRight: (view) => skipReplay(view, page, SEEK_STEP_S),
};
for (const { letter, dialog } of ACTIONS) {
  KEYS[`Key${letter}`] = (view) => view.mayCommand && view.yard && page.open(dialog(page));
}

addEventListener("keydown", (event) => {
  const isTyping = event.target.matches?.(event.code.startsWith("Arrow") ? "input, select" : TEXT_FIELDS);
  // An alarm must be silenced at once, whatever is open.
  if ((page.hasDialog && event.code !== "KeyA") || isTyping || event.ctrlKey || event.altKey || event.metaKey || !KEYS[event.code]) return;
  event.preventDefault();
  // A key that is held down must not acknowledge one alert after another.
  if (event.repeat && !event.code.startsWith("Arrow")) return;
  KEYS[event.code](page.view);
  page.redraw();
});

const sizeWatcher = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) page.sizes[target.id] = contentRect;
  page.sizes.rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  requestAnimationFrame(() => page.redraw());
});
for (const id of ["yard", "detail"]) sizeWatcher.observe(document.getElementById(id));

page.redraw();
page.link.connect();
