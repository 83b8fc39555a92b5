import { h } from "../dom.js";
import { t } from "../words.js";
import { form, input, labelled, outOfRange, typedNumber } from "./form.js";

const RANGES = { temperature_c: [-60, 60], wind_mps: [0, 50], wind_from_deg: [0, 360] };
const NAMES = Object.keys(RANGES);

export function weatherDialog(page) {
  const draft = Object.fromEntries(NAMES.map((name) => [name, ""]));
  const content = ({ mayCommand }) => {
    const weather = Object.fromEntries(NAMES.map((name) => [name, typedNumber(draft[name])]));
    const problem = NAMES.map((name) => outOfRange(t(`weather.${name}`), weather[name], ...RANGES[name])).find(Boolean);
    return form(
      page,
      { submit: () => page.command({ action: "set_weather", ...weather }, t("dialog.done")), label: t("weather.title"), ready: mayCommand, problem },
      h("div.fields", NAMES.map((name) => labelled(t(`weather.${name}`), input(page, draft, name, { size: 5 })))),
    );
  };
  return { title: "weather.title", content };
}
