import { h } from "../dom.js";
import { t } from "../words.js";
import { form } from "./form.js";

/** The train is named, because the next one may have a cut of the same id by the time this is confirmed. */
export function removeCutDialog(page, cut, train) {
  const submit = () => page.command({ action: "remove_cut", cut, train }, t("remove.done", { cut }));
  return {
    title: "remove.title",
    content: ({ mayCommand }) =>
      form(page, { submit, label: t("remove.confirm", { cut }), ready: mayCommand }, h("p.hint", t("remove.hint", { cut }))),
  };
}
