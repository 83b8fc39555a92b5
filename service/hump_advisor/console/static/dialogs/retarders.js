import { h } from "../dom.js";
import { percent, t } from "../words.js";
import { form, input, labelled, outOfRange, tiles, typedNumber } from "./form.js";

// A retarder with less than this share of its rating is marked.
export const WORN_BITE = 0.8;
const MAX_POWER_PERCENT = 150;

export function retardersDialog(page, id = null) {
  const draft = { id, power: "" };
  let picked = null;
  const content = ({ yard, health, mayCommand }) => {
    const isOut = (retarder) => health?.retarders[retarder]?.available === false;
    if (picked?.retarder !== draft.id) picked = { retarder: draft.id, verb: isOut(draft.id) ? "in" : "out" };
    const { retarder, verb } = picked;
    const items = (yard?.retarders ?? []).map(({ id: each }) => {
      const bite = health?.retarders[each]?.bite;
      const note = isOut(each) ? t("retarders.out") : `${bite < WORN_BITE ? "! " : ""}${percent(bite)}`;
      return { id: each, note, isAbnormal: isOut(each) || bite < WORN_BITE };
    });
    const power = typedNumber(draft.power);
    const declaring = {
      submit: () => page.command({ action: "declare_retarder", retarder, power: power / 100 }, t("retarders.declare_done", { retarder })),
      label: t("retarders.declare", { retarder }),
      ready: mayCommand,
      problem: outOfRange("%", power, 0, MAX_POWER_PERCENT),
    };
    const switching = {
      submit: () => page.command({ action: `retarder_${verb}`, retarder }, t(`retarders.${verb}_done`, { retarder })),
      label: retarder ? t(`retarders.take_${verb}`, { retarder }) : t("retarders.pick"),
      ready: mayCommand && retarder !== null,
    };
    return form(
      page,
      retarder && draft.power.trim() ? declaring : switching,
      tiles(page, draft, t("action.retarders"), items),
      h("p.hint", t("retarders.hint")),
      labelled(t("retarders.power"), input(page, draft, "power", { inputmode: "decimal", size: 5 })),
    );
  };
  return { title: "retarders.title", content };
}
