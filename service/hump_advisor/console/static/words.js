// Texts in the chosen language, and numbers in the chosen unit.

import { CHOICES, preference } from "./preferences.js";

const load = async (language) => [language, await (await fetch(`texts/${language}.json`)).json()];
const texts = Object.fromEntries(await Promise.all(CHOICES.lang.map(load)));
let alertTable = {};

export const NOTHING = "–";
export const UNKNOWN = "?";
export const POSITION_NUMERALS = { 1: "I", 2: "II", 3: "III" };

const fill = (template, values) => template.replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "?");

export const hasText = (key) => Object.hasOwn(texts.en, key);

/** A code that a newer service sends and this page has no words for is shown as it is. */
export function t(key, values = {}) {
  return hasText(key) ? fill(texts[preference("lang")][key], values) : key.split(".").at(-1);
}

export function takeAlertTable(table) {
  alertTable = table;
}

/** `part` is "text" or "action". English comes from the service, which may be newer than the console. */
export function alertWords(alert, part) {
  const template = preference("lang") !== "en" && alertTable[alert.code]?.[part]?.[preference("lang")];
  const element = alert.values?.element && placeWords(alert.values.element);
  return template ? fill(template, { ...alert.values, element, subject: alert.subject }) : alert[part];
}

/** A place on a route is a device's id, or one of the service's three English phrases. */
export function placeWords(place) {
  return place
    .replace(/^(.+) fouling$/, (_, id) => t("place.fouling", { id }))
    .replace(/^track (.+)$/, (_, track) => t("cut.to_track", { track }))
    .replace(/^(\d+) m$/, (_, position) => metres(Number(position)));
}

/** What limits the pace, in a few words. */
export function whyWords(why, alerts) {
  if (!hasText(`why.${why.code}`)) {
    const alert = alerts.find(({ code }) => code === why.code);
    return alert ? alertWords(alert, "text") : why.text;
  }
  if (why.code === "top_speed") return t("why.top_speed");
  const cuts = why.cuts?.length && t(why.cuts.length > 1 ? "why.cuts" : "why.cut", { cuts: why.cuts.join(", ") });
  const details = [cuts, why.element && placeWords(why.element)].filter(Boolean).join(", ");
  return t(`why.${why.code}`) + (details && ` (${details})`);
}

export function number(value, digits = 0) {
  if (!Number.isFinite(value)) return NOTHING;
  const text = value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  return preference("lang") === "en" ? text : text.replace(".", ",");
}

export const inSpeedUnit = (mps) => (preference("unit") === "kmh" ? mps * 3.6 : mps);
export const speedUnit = () => t(`unit.${preference("unit")}`);

export function speed(mps) {
  return Number.isFinite(mps) ? number(inSpeedUnit(mps), preference("unit") === "kmh" ? 1 : 2) : NOTHING;
}

export const speedWithUnit = (mps) => `${speed(mps)}\u00a0${speedUnit()}`;
export const metres = (value) => `${number(value)}\u00a0${t("unit.m")}`;
export const seconds = (value, digits = 0) => `${number(value, digits)}\u00a0${t("unit.s")}`;

export function percent(share) {
  return share > 0 && share < 0.001 ? `<${number(0.1, 1)}%` : `${number(100 * share, share > 0 && share < 0.1 ? 1 : 0)}%`;
}

/** Minutes and seconds, as 1:05. */
export function clock(duration_s) {
  if (!Number.isFinite(duration_s)) return NOTHING;
  const whole = Math.max(0, Math.round(duration_s));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}
