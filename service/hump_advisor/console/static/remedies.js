// The buttons that end a hold, for the order, a cut and an alert alike.

import { amendCutDialog } from "./dialogs/amend-cut.js";
import { confirmDialog } from "./dialogs/form.js";
import { loadListDialog } from "./dialogs/load-list.js";
import { removeCutDialog } from "./dialogs/remove-cut.js";
import { repairedDialog } from "./dialogs/repaired.js";
import { resumeDialog } from "./dialogs/resume.js";
import { retardersDialog } from "./dialogs/retarders.js";
import { tracksDialog } from "./dialogs/tracks.js";
import { weatherDialog } from "./dialogs/weather.js";
import { h } from "./dom.js";
import { isReleased } from "./view.js";
import { asksToResume, clock, t } from "./words.js";

const OF_A_HELD_CUT = ["no_hump_cut", "track_closed", "track_full", "no_strike_ahead", "cannot_brake", "would_stall"];
const OF_A_STALLED_CUT = ["cut_stalled", "cut_rolling_back"];
const OF_THE_LIST = /^(list_(?!corrected)|next_list_refused|position_unknown|train_overdue)/;
const OF_TRACKS = ["fill_not_stated", "fill_uncertain", "shunting"];
const OF_THE_WEATHER = ["weather_unknown", "weather_not_stated"];
const OF_A_RETARDER = ["retarder_weak", "retarder_failed"];

/** The key keeps a half-made click from landing on a button that has come in its place. */
const opener = (page, name, about, words, dialog) =>
  h("button", { key: `${name} ${about}`, type: "button", "data-opens": name, onclick: () => page.open(dialog()) }, words);

function remedyButton({ kind, gain_s, command }, cut, page) {
  const values = { cut: cut.id, track: command.track ?? cut.track, wagons: command.after_wagons };
  const words = t(`remedy.${kind}`, values);
  const hint = `${t(`remedy.${kind}_hint`, values)} ${t("remedy.gain", { time: clock(gain_s) })}`;
  const isOffered = ({ cuts }) => cuts.find(({ key }) => key === cut.key)?.remedies?.some((each) => JSON.stringify(each.command) === JSON.stringify(command));
  return opener(page, kind, cut.key, words, () => confirmDialog(page, { title: "remedy.title", hint, label: words, command, holds: isOffered }));
}

const needsLocomotive = (cut) => cut.state === "stalled" || (cut.state === "held" && cut.why?.code !== "route_blocked");

export function removeButton(cut, page) {
  return opener(page, "remove", cut.key, t("remove.open", { cut: cut.id }), () => removeCutDialog(page, cut));
}

/** With `most`, no more than so many of the advisor's remedies. */
export function cutButtons(cut, view, page, most = Infinity) {
  if (!cut || !view.mayCommand) return [];
  return [
    (cut.remedies ?? []).slice(0, most).map((remedy) => remedyButton(remedy, cut, page)),
    !isReleased(cut) && opener(page, "amend", cut.key, t("amend.open"), () => amendCutDialog(page, cut)),
    needsLocomotive(cut) && removeButton(cut, page),
  ];
}

export function alertButtons(alert, view, page) {
  const { code, subject, latched, ends_with_repair_of: signal } = alert;
  if (!view.mayCommand) return [];
  const button = (name, words, dialog) => opener(page, name, subject, words, dialog);
  const resume = button("resume", `${t("action.resume")}…`, () => resumeDialog(page));
  if (latched) return resume;
  const cut = (state) => view.cuts.find((each) => each.id === subject && each.state === state);
  const firstTrack = [...view.yard.routes.keys()].find((id) => alert.values?.tracks?.split(", ").includes(id));
  return [
    signal && button("repaired", t("repaired.open"), () => repairedDialog(page, signal)),
    OF_A_HELD_CUT.includes(code) && cutButtons(cut("held"), view, page),
    code === "cut_too_long" && cutButtons(cut("waiting"), view, page),
    OF_A_STALLED_CUT.includes(code) && cutButtons(cut("stalled"), view, page),
    OF_THE_LIST.test(code) && button("load", `${t("action.load")}…`, () => loadListDialog(page)),
    OF_A_RETARDER.includes(code) && button("retarder", `${subject}…`, () => retardersDialog(page, subject)),
    OF_THE_WEATHER.includes(code) && button("weather", t("weather.open"), () => weatherDialog(page)),
    OF_TRACKS.includes(code) && button("track", `${t("action.tracks")}…`, () => tracksDialog(page, firstTrack)),
    asksToResume(code) && resume,
  ];
}
