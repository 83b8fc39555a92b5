// Language, theme, unit and sound: the address overrules what was stored, which overrules the defaults.

export const CHOICES = {
  lang: ["en", "uk", "ru"],
  theme: ["day", "night"],
  unit: ["kmh", "mps"],
  sound: ["on", "off"],
};
export const query = new URLSearchParams(location.search);

const chosen = {};
const defaults = {
  lang: navigator.languages.map((tag) => tag.slice(0, 2)).find((code) => CHOICES.lang.includes(code)) ?? "en",
  theme: matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day",
  unit: "kmh",
  sound: "on",
};

function storage() {
  try {
    return localStorage;
  } catch {
    return null; // a kiosk may forbid it
  }
}

for (const [name, values] of Object.entries(CHOICES)) {
  chosen[name] = [query.get(name), storage()?.getItem(name)].find((value) => values.includes(value));
}

export const preference = (name) => chosen[name] ?? defaults[name];

function apply() {
  document.documentElement.lang = preference("lang");
  document.documentElement.dataset.theme = preference("theme");
}

export function choose(name, value) {
  chosen[name] = value;
  // Silence is not stored: the next shift must not inherit it.
  if (name !== "sound") storage()?.setItem(name, value);
  if (query.has(name)) setQuery(name, value);
  apply();
}

export function toggle(name) {
  choose(name, CHOICES[name].find((value) => value !== preference(name)));
}

export function setQuery(name, value) {
  query.set(name, value);
  history.replaceState(null, "", `?${query}`);
}

export function takeServerDefaults({ language, unit }) {
  defaults.lang = language ?? defaults.lang;
  defaults.unit = unit;
  apply();
}

apply();
