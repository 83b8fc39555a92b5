// Texts in the chosen language, and numbers in the chosen unit.

import { CHOICES, preference } from "./preferences.js";

const load = async (language) => [language, await (await fetch(`texts/${language}.json`)).json()];
const texts = Object.fromEntries(await Promise.all(CHOICES.lang.map(load)));
let alertTable = {};

const KMH_PER_MPS = 3.6;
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

/** From the table of alerts, or null if the table lacks the code or the values leave a blank. */
function tableWords({ code, subject, values = {} }, part) {
  const given = { ...values, subject, element: values.element && placeWords(values.element) };
  let template = alertTable[code]?.[part]?.[preference("lang")];
  if (!template) return null;
  if (preference("unit") === "mps") {
    template = template.replace(/\{speed_kmh\} [^\s.]+/, () => `${number(values.speed_kmh / KMH_PER_MPS, 1)}\u00a0${speedUnit()}`);
  }
  return [...template.matchAll(/\{(\w+)\}/g)].every(([, name]) => given[name] !== undefined) ? fill(template, given) : null;
}

/** `part` is "text" or "action". The service's own English is for what the console is too old to word. */
export const alertWords = (alert, part) => alert[part] && (tableWords(alert, part) ?? alert[part]);

export const asksToResume = (code) => /\bresume\b/i.test(alertTable[code]?.action.en ?? "");

/** Whether a reason is that of this alert. Older recordings give no subject. */
export const isAbout = (why, alert) => why?.code === alert.code && (why.subject ?? why.cuts?.[0] ?? why.element) === alert.subject;

/** A place on a route is a device's id, or one of the service's three English phrases. */
export function placeWords(place) {
  return place
    .replace(/^(.+) fouling$/, (_, id) => t("place.fouling", { id }))
    .replace(/^track (.+)$/, (_, track) => t("cut.to_track", { track }))
    .replace(/^(\d+) m$/, (_, position) => metres(Number(position)));
}

/** What limits the pace, in a few words. */
export function whyWords(why, alerts) {
  const ofAlert = tableWords(alerts.find((alert) => isAbout(why, alert)) ?? why, "text");
  if (ofAlert || !hasText(`why.${why.code}`)) return ofAlert ?? why.text;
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

export const inSpeedUnit = (mps) => (preference("unit") === "kmh" ? mps * KMH_PER_MPS : mps);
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

export const wagonType = (type) => (hasText(`wagon.${type}`) ? t(`wagon.${type}`) : type);

export const pauseWords = (pause, alerts) => (pause.why ? whyWords(pause.why, alerts) : t(`why.${pause.reason}`));

/** Minutes and seconds, as 1:05. */
export function clock(duration_s) {
  if (!Number.isFinite(duration_s)) return NOTHING;
  const whole = Math.max(0, Math.round(duration_s));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}
