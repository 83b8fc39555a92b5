import { t } from "../words.js";
import { confirmDialog } from "./form.js";

/** The train is named, because the next one may have a cut of the same id by the time this is confirmed. */
export function removeCutDialog(page, cut) {
  const values = { cut: cut.id, wagons: cut.wagons?.map(({ number }) => number).join(", ") };
  return confirmDialog(page, {
    title: "remove.title",
    hint: t("remove.hint", values),
    label: t("remove.confirm", values),
    command: { action: "remove_cut", cut: cut.id, train: cut.train },
    done: t("remove.done", values),
    holds: ({ cuts }) => cuts.some(({ key, state }) => key === cut.key && state === cut.state),
  });
}
