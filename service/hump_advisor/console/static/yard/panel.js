// The yard seen from above, drawn from its file.

import { weatherDialog } from "../dialogs/weather.js";
import { h, remembered } from "../dom.js";
import { preference } from "../preferences.js";
import { isUnknown } from "../unknown.js";
import { number, t, UNKNOWN } from "../words.js";
import { field, stageBadge } from "./field.js";
import { yardGeometry } from "./geometry.js";
import { ground, sideView } from "./ground.js";
import { traffic } from "./traffic.js";

const SAMPLES = {
  cut: h("g.cut", h("path.body", { d: "M1 8h12M15 8h12", "stroke-width": 8 }), h("path.hollow", { d: "M17 8h8", "stroke-width": 4.5 })),
  retarder: h("g", h("g.retarder.applied", h("rect", { x: 1, y: 1, width: 26, height: 14, rx: 2 })), stageBadge(14, 8, 2, 14)),
  switch: h("g", h("path.rail", { d: "M1 8h11l13 7" }), h("path.blade", { d: "M5 8h7l11-6" })),
  circuit: h("g", h("path.occupied", { d: "M4 8h20", "stroke-width": 13 }), h("path.rail", { d: "M1 8h26" })),
  fill: h("g.track", h("path.rail", { d: "M1 8h26" }), h("rect.fill", { x: 10, y: 4.5, width: 17, height: 7 })),
  skates: h("g", h("path.rail", { d: "M1 12h26" }), h("path.skate", { d: "M6 12h16v-9z" })),
  conflict: h("g.flag.is-warning", h("path", { d: "M14 0l8 8-8 8-8-8z" }), h("text.middle", { x: 14, y: 8 }, "!")),
  unknown: h("g.unknown", h("rect", { x: 1, y: 1, width: 26, height: 14 }), h("text.note.halo.middle", { x: 14, y: 8 }, UNKNOWN)),
};

const HATCH = h(
  "pattern",
  { id: "hatch", width: 5, height: 5, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
  h("rect", { width: 1.5, height: 5 }),
);

const legend = remembered((hasCrew, hasUnknown) => {
  const isNeeded = { skates: hasCrew, unknown: hasUnknown };
  const names = Object.keys(SAMPLES).filter((name) => isNeeded[name] ?? true);
  return h("ul.legend", names.map((name) => h("li", h("svg", { viewBox: "0 0 28 16" }, SAMPLES[name]), t(`legend.${name}`))));
});

const backdrop = remembered((yard, width, height, rem, hasCrew) => {
  const geometry = yardGeometry(yard, width, height, rem, hasCrew);
  const side = sideView(yard, geometry);
  return { geometry, side, ground: ground(yard, geometry, side) };
});

function weatherWords(health) {
  if (isUnknown(health, "weather")) return h("strong.unknown", t("yard.unknown_weather"));
  const weather = health?.weather;
  if (!Number.isFinite(weather?.temperature_c)) return null;
  const { temperature_c, wind_mps, wind_from_deg } = weather;
  return t("yard.weather", { temperature: number(temperature_c), wind: number(wind_mps), from: number(wind_from_deg) });
}

export function yardPanel(view, page) {
  const { yard: size, rem } = page.sizes;
  if (!view.yard || size.width < 20 * rem) return [h("h2", t("yard.title")), view.problem && h("p.empty", t(`problem.${view.problem}`))];
  const hasCrew = Object.keys(view.health?.crew ?? {}).length > 0;
  const hasUnknown = Object.keys(view.health?.unknown ?? {}).length > 0;
  const language = preference("lang");
  const { geometry, side, ground } = backdrop(view.yard, Math.floor(size.width), Math.floor(size.height), rem, hasCrew, language);
  const state = view.health && field(view, page, geometry);
  const moving = view.advice && traffic(view, page, geometry, side);
  const { width, height, text, profileHeight } = geometry;
  const noteWidth = `width: ${geometry.x(Math.min(view.yard.root.to_m, 30)) - 1.5 * rem}px`;
  const isUnmeasured = view.absent.includes("weather") || isUnknown(view.health, "weather");
  const stating = isUnmeasured && view.mayCommand && h("button", { id: "open-weather", onclick: () => page.open(weatherDialog(page)) }, t("weather.open"));
  return [
    h(
      "svg.plan",
      { width, height, style: `--row-text: ${text}px`, role: "img", "aria-label": t("yard.title") },
      HATCH,
      ground,
      h("g", moving?.route),
      h("g", state?.under),
      h("g", moving?.cuts),
      h("g.over", state?.over),
      h("g", moving?.labels),
    ),
    h("div.caption", { style: noteWidth }, h("h2", t("yard.title")), h("p", t("yard.caption")), h("p", weatherWords(view.health)), stating),
    h("div.key", { style: `${noteWidth}; bottom: ${size.height - height + profileHeight}px` }, legend(hasCrew, hasUnknown, language)),
    view.problem && view.health && h("p.veil", t("yard.stale")),
  ];
}
