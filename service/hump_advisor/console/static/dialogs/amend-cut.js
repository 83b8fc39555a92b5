// Change one waiting cut: its track, its wagons' masses and marks, or where it is split.

import { h } from "../dom.js";
import { isBarred, isReleased } from "../view.js";
import { t, wagonType } from "../words.js";
import { checkbox, form, input, labelled, outOfRange, select, typedNumber } from "./form.js";
import { trackNote } from "./tracks.js";

const MASSES_T = [5, 1000];

export function amendCutDialog(page, cut) {
  const listed = (cut.wagons ?? []).map((wagon) => wagon.listed).filter(Boolean);
  const isMarked = cut.no_hump && !listed.some(isBarred); // as a whole
  const draft = { track: cut.track, no_hump: isMarked, after: "" };
  const rows = listed.map(({ mass_t, no_hump, careful }) => ({ mass: String(mass_t), no_hump, careful }));
  const about = { cut: cut.id, train: cut.train };
  const listOf = (each) => JSON.stringify([each.track, each.no_hump, each.wagons?.map((wagon) => wagon.listed)]);

  function changes() {
    const wagons = rows.map((row, place) => {
      const [was, mass_t] = [listed[place], typedNumber(row.mass)];
      const stated = mass_t !== was.mass_t && { mass_t, mass_in_doubt: undefined, least_mass_t: undefined };
      return { ...was, ...stated, no_hump: row.no_hump || undefined, careful: row.careful || undefined };
    });
    const differs = (wagon, place) => ["mass_t", "no_hump", "careful"].some((name) => wagon[name] !== listed[place][name]);
    return {
      ...(draft.track !== cut.track && { track: draft.track }),
      ...(draft.no_hump !== isMarked && { no_hump: draft.no_hump }),
      ...(wagons.some(differs) && { wagons }),
    };
  }

  const wagonRow = (row, place) =>
    h(
      "tr",
      h("td", `${place + 1}. ${listed[place].number ?? ""} ${wagonType(cut.wagons[place].type)}`),
      h("td", input(page, row, "mass", { size: 6, inputmode: "decimal", "aria-label": t("column.mass_long") })),
      ["no_hump", "careful"].map((mark) => h("td", checkbox(page, row, mark, { "aria-label": t(`mark.${mark}_long`) }))),
    );

  const content = ({ cuts, yard, health, mayCommand, problem: outage }) => {
    const [now, changed] = [cuts.find(({ key }) => key === cut.key), changes()];
    const isChanged = Object.keys(changed).length > 0;
    const problem =
      (outage && t(`problem.${outage}`)) ||
      ((!now || isReleased(now) || listOf(now) !== listOf(cut)) && t("dialog.outdated")) ||
      (draft.after && isChanged && t("amend.one_at_a_time")) ||
      rows.map(({ mass }) => outOfRange(t("column.mass_long"), typedNumber(mass), ...MASSES_T)).find(Boolean);
    const command = draft.after ? { action: "split_cut", ...about, after_wagons: Number(draft.after) } : { action: "amend_cut", ...about, ...changed };
    const tracks = [...(yard?.routes ?? [])].map(([id, route]) => [id, `${id} (${trackNote(route, health)})`]);
    const splits = rows.slice(1).map((_, place) => [String(place + 1), String(place + 1)]);
    const head = [t("column.wagon"), t("column.mass_long"), t("mark.no_hump"), t("mark.careful")].map((words) => h("th", words));
    return form(
      page,
      {
        submit: () => page.command(command, t("dialog.done")),
        label: t(draft.after ? "amend.split" : "amend.submit", about),
        ready: mayCommand && (isChanged || draft.after),
        problem,
      },
      h(
        "div.fields",
        labelled(t("column.track"), select(page, draft, "track", tracks)),
        splits.length > 0 && labelled(t("amend.after"), select(page, draft, "after", [["", "–"], ...splits])),
        labelled(t("mark.no_hump_long"), checkbox(page, draft, "no_hump", { name: "whole" })),
      ),
      h("table", h("thead", h("tr", head)), h("tbody", rows.map(wagonRow))),
    );
  };
  return { title: "amend.title", values: about, content };
}
