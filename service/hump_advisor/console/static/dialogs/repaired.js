import { h } from "../dom.js";
import { t } from "../words.js";
import { form } from "./form.js";

export function repairedDialog(page, signal) {
  const values = { signal: t(`signal.${signal}`) };
  const submit = () => page.command({ action: "signal_repaired", signal }, t("repaired.done", values));
  return {
    title: "repaired.title",
    content: ({ mayCommand }) => form(page, { submit, label: t("repaired.confirm"), ready: mayCommand }, h("p.hint", t("repaired.hint", values))),
  };
}
