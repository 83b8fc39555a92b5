import { h } from "../dom.js";
import { t } from "../words.js";
import { form, input } from "./form.js";

/** "1-4, 7" as track ids. A range runs in the yard's own order; what is no track goes to `unknown`. */
function readTracks(text, ids) {
  const parts = text.split(/[,;]/).map((part) => part.trim());
  const words = parts.flatMap((part) => (ids.includes(part) ? part : part.replace(/\s*([-–])\s*/g, "$1").split(/\s+/))).filter(Boolean);
  const [tracks, unknown] = [new Set(), []];
  for (const word of words) {
    const ends = ids.includes(word) ? [word, word] : word.split(/[-–]/);
    const [first, last] = ends.map((end) => ids.indexOf(end)).sort((a, b) => a - b);
    if (ends.length === 2 && first >= 0) ids.slice(first, last + 1).forEach((id) => tracks.add(id));
    else unknown.push(word);
  }
  return { tracks: [...tracks], unknown };
}

function readCrew(rows, ids) {
  const [skatemen, served] = [[], new Set()];
  for (const row of rows.filter(({ name, tracks }) => (name + tracks).trim())) {
    const id = row.name.trim();
    const { tracks, unknown } = readTracks(row.tracks, ids);
    const shared = tracks.find((track) => served.has(track));
    if (unknown.length) return { problem: t("crew.unknown_track", { track: unknown[0] }) };
    if (!id || !tracks.length) return { problem: t("crew.incomplete") };
    if (skatemen.some((other) => other.id === id)) return { problem: t("crew.same_name", { name: id }) };
    if (shared) return { problem: t("crew.shared_track", { track: shared }) };
    tracks.forEach((track) => served.add(track));
    skatemen.push({ id, tracks });
  }
  return { skatemen, unserved: ids.filter((id) => !served.has(id)) };
}

export function crewDialog(page) {
  const onDuty = Object.entries(page.view.health?.crew ?? {});
  let nextKey = 0;
  const newRow = (name = "", tracks = []) => ({ key: nextKey++, name, tracks: tracks.join(", ") });
  let rows = onDuty.length ? onDuty.map(([name, tracks]) => newRow(name, tracks)) : [newRow()];
  const change = (next) => () => {
    rows = next();
    page.redraw();
  };
  const phonePage = (id) => `skateman?${new URLSearchParams({ yard: page.link.source.yard, id })}`;
  const rowFields = (row) =>
    h(
      "tr",
      { key: row.key },
      h("td", input(page, row, "name", { "aria-label": t("crew.name"), maxlength: 64, size: 14 })),
      h("td", input(page, row, "tracks", { "aria-label": t("action.tracks"), placeholder: "1-4, 7", size: 30 })),
      h("td", h("button", { type: "button", onclick: change(() => rows.filter((other) => other !== row)) }, t("crew.remove"))),
      h("td", onDuty.some(([name]) => name === row.name) && h("a", { href: phonePage(row.name), target: "_blank" }, t("crew.phone"))),
    );
  const content = ({ yard, health, mayCommand }) => {
    const isOutdated = Boolean(health) && JSON.stringify(Object.entries(health.crew)) !== JSON.stringify(onDuty);
    const { skatemen, problem, unserved } = readCrew(rows, [...(yard?.routes.keys() ?? [])]);
    const summary = skatemen?.length ? unserved.length > 0 && t("crew.unserved", { tracks: unserved.join(", ") }) : t("crew.nobody");
    return form(
      page,
      {
        submit: () => page.command({ action: "set_crew", skatemen }, t("crew.done")),
        label: t("crew.set"),
        ready: mayCommand && !problem,
        problem: isOutdated && !page.busy && t("crew.outdated"),
        extra: h("button.apart", { key: "add", type: "button", onclick: change(() => [...rows, newRow()]) }, t("crew.add")),
      },
      h("table.crew", h("thead", h("tr", h("th", t("crew.name")), h("th", t("action.tracks")))), h("tbody", rows.map(rowFields))),
      h("p.hint", { class: problem && "warning" }, problem ?? summary),
    );
  };
  return { title: "crew.title", content };
}
