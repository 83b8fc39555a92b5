import { h } from "../dom.js";
import { t } from "../words.js";
import { form } from "./form.js";

export function removeCutDialog(page, cut) {
  const submit = () => page.command({ action: "remove_cut", cut }, t("remove.done", { cut }));
  return {
    title: "remove.title",
    content: ({ mayCommand }) =>
      form(page, { submit, label: t("remove.confirm", { cut }), ready: mayCommand }, h("p.hint", t("remove.hint", { cut }))),
  };
}
