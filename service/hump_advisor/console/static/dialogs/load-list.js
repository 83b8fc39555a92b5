// Load a cut list. Nothing is sent to the service until the operator has seen how the file was read.

import { h } from "../dom.js";
import { cutMarks } from "../panels/cuts.js";
import { isBarred } from "../view.js";
import { number, t, wagonType } from "../words.js";
import { checkbox, form, input, labelled, typedNumber } from "./form.js";
import { listChanges } from "./list-changes.js";
import { maySaveList, saveList } from "./save-list.js";

const massOf = (wagons) => wagons.reduce((sum, { mass_t }) => sum + mass_t, 0);

function cutRow({ id, track, no_hump, wagons }) {
  const texts = (field) => [...new Set(wagons.map((w) => w[field]).filter(Boolean))];
  const marks = cutMarks({
    no_hump: no_hump || wagons.some(isBarred),
    careful: wagons.some((w) => w.careful || w.no_strike),
    unknown_marks: texts("unknown_mark"),
    remarks: texts("remark"),
  });
  const wagon = ({ number: name, type, mass_t, mass_in_doubt }) =>
    h("div", h("span.wagon-number", name), ` ${wagonType(type)}, ${mass_in_doubt ? "≈" : ""}${number(mass_t, 1)}\u00a0${t("unit.t")}`);
  return h("tr", h("th", { scope: "row" }, id), h("td", track), h("td", wagons.map(wagon)), h("td", marks));
}

function previewOf({ cuts, reading, warnings }) {
  const wagons = cuts.flatMap((cut) => cut.wagons);
  const head = ["cut", "track", "wagons"].map((name) => h("th", t(`column.${name}`)));
  return h(
    "div",
    { id: "preview", key: "preview" },
    h("h3", t("load.summary", { cuts: cuts.length, wagons: wagons.length, mass: number(massOf(wagons)) })),
    h("ul.reading", { lang: "en" }, reading.map((line) => h("li", line))),
    warnings.length > 0 && h("ul.list-warnings.warning", { lang: "en" }, warnings.map((line) => h("li", `! ${line}`))),
    h("div.scrolling", { tabindex: 0 }, h("table", h("thead", h("tr", head, h("th"))), h("tbody", cuts.map(cutRow)))),
  );
}

export function loadListDialog(page) {
  const draft = { ending: "", train: "", head: "", past: false };
  let [file, list, preview] = [null, null, null];

  async function read({ target }) {
    const chosen = (file = target.files[0]);
    [list, preview] = [null, null];
    const outcome = chosen && (await page.request("preview", chosen, { name: chosen.name }));
    if (outcome?.ok && chosen === file) {
      [list, preview] = [outcome, previewOf(outcome)];
      draft.train = outcome.train_id ?? chosen.name.replace(/\.\w+$/, "").slice(0, 64);
      draft.head = outcome.head_m === null ? draft.head : String(outcome.head_m);
    }
    page.redraw();
  }

  const content = (view) => {
    const { advice, mayCommand } = view;
    const id = draft.train.trim();
    const isCorrection = [advice?.train, ...(advice?.waiting_trains ?? [])].includes(id);
    const head_m = isCorrection && !draft.head.trim() ? null : typedNumber(draft.head);
    const submit = () => page.command({ action: "load_train", train: { id, head_m, cuts: list.cuts } }, t("load.done", { train: id }));
    const hint = isCorrection ? t("load.correction_hint") : t("load.head_hint");
    const problem =
      list && ((!id && t("load.no_name")) || (Number.isNaN(head_m) && t("load.no_head")) || (head_m > 0 && !draft.past && t("load.past_crest", { head: number(head_m) })));
    const ending = draft.ending.trim();
    const end = () => page.command({ action: "end_train", train: ending }, t("load.ended", { train: ending }));
    const extra = !preview && [
      maySaveList(view) && h("button.apart", { key: "save", id: "save-list", type: "button", onclick: () => saveList(view) }, t("load.save")),
      ending !== "" && h("button", { key: "end", id: "end-train", type: "button", disabled: !mayCommand, onclick: end }, t("load.end", { train: ending })),
    ];
    return form(
      page,
      { submit, extra, label: t(isCorrection ? "load.correct" : "load.submit"), ready: mayCommand && list, problem },
      // Emptied first, or choosing a corrected file of the same name would not be noticed.
      labelled(t("load.file"), h("input", { type: "file", onclick: ({ target }) => (target.value = ""), onchange: read })),
      advice?.waiting_trains && h("p.hint", { key: "waiting" }, t("load.waiting", { trains: advice.waiting_trains.join(", ") })),
      !preview && h("div.fields", { key: "ending" }, labelled(t("load.ending"), input(page, draft, "ending", { maxlength: 64 }))),
      preview && [
        h(
          "div.fields",
          { key: "train" },
          labelled(t("load.train"), input(page, draft, "train", { maxlength: 64 })),
          labelled(t("load.head"), input(page, draft, "head", { size: 8 })),
          head_m > 0 && labelled(t("load.is_past"), checkbox(page, draft, "past")),
        ),
        h("p.hint", hint),
        listChanges(list.cuts, id, head_m, view),
        preview,
      ],
    );
  };
  return { title: "load.title", content };
}
