// The switches for language, unit, theme and sound, on every page.

import { h } from "../dom.js";
import { CHOICES, choose, preference, toggle } from "../preferences.js";
import { soundIsBlocked } from "../sound.js";
import { speedUnit, t } from "../words.js";

const LANGUAGE_NAMES = { en: "English", uk: "Українська", ru: "Русский" };
const ICONS = {
  day: "M8 5a3 3 0 1 0 0 6 3 3 0 0 0 0-6M8 1v2M8 13v2M1 8h2M13 8h2M3 3l1.5 1.5M13 13l-1.5-1.5M3 13l1.5-1.5M13 3l-1.5 1.5",
  night: "M6.5 2A6 6 0 1 0 14 9.5 5.5 5.5 0 0 1 6.5 2",
  sound: "M2 6h2.5L8 3v10l-3.5-3H2zM10.5 5.5a3.5 3.5 0 0 1 0 5M12.5 3.5a6.3 6.3 0 0 1 0 9",
  silence: "M2 6h2.5L8 3v10l-3.5-3H2zM10.5 6l4 4M14.5 6l-4 4",
};

const icon = (name) => h("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": true }, h("path", { d: ICONS[name] }));

export function preferenceControls(page, { hasSound = true } = {}) {
  const button = (name, label, content, onclick = () => toggle(name)) => {
    const press = () => {
      onclick();
      page.redraw();
    };
    return h("button.quiet", { id: `choose-${name}`, title: label, "aria-label": label, onclick: press }, content);
  };
  const pickLanguage = ({ target }) => {
    choose("lang", target.value);
    page.redraw();
  };
  const sound = preference("sound") === "off" ? "off" : soundIsBlocked() ? "blocked" : "on";
  return h(
    "div.preferences",
    h(
      "select.quiet",
      { id: "choose-lang", "aria-label": t("choose.lang"), onchange: pickLanguage },
      CHOICES.lang.map((code) => h("option", { value: code, selected: code === preference("lang") }, LANGUAGE_NAMES[code])),
    ),
    button("unit", t("choose.unit"), speedUnit()),
    button("theme", t("choose.theme"), icon(preference("theme"))),
    hasSound && button(
      "sound",
      t(`sound.${sound}`),
      sound === "on" ? icon("sound") : h("span.silent", icon("silence"), t("sound.silent")),
      () => choose("sound", sound === "on" ? "off" : "on"),
    ),
  );
}
