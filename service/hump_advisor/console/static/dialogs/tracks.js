// One track: close or open it, state its fill, or say that a locomotive works there.

import { h } from "../dom.js";
import { isUnknown } from "../unknown.js";
import { metres, t, UNKNOWN } from "../words.js";
import { freeLength } from "../yard/routes.js";
import { form, input, labelled, outOfRange, tiles, typedNumber } from "./form.js";

const isClosed = (health, track) => Boolean(health?.tracks[track]?.closed);
export const isShunted = (health, track) => Boolean(health?.tracks[track]?.shunting);

export function trackNote(route, health) {
  const { id } = route.track;
  if (isClosed(health, id)) return t("tracks.closed");
  if (isShunted(health, id)) return t("tracks.shunting");
  return isUnknown(health, "track", id) ? UNKNOWN : metres(freeLength(route, health));
}

function stating(page, route, typed) {
  const { id: track, fill_from_m } = route.track;
  const [free_m, length_m] = [typedNumber(typed), Math.round(route.end_m - fill_from_m)];
  const occupied_from_m = free_m >= length_m ? null : fill_from_m + free_m;
  // A yard that measures no fill has every track stated in turn.
  const submit = async () => {
    if (!(await page.command({ action: "set_fill", track, occupied_from_m }, t("dialog.done")))) return;
    const { absent, yard, health } = page.view;
    const ids = absent.includes("track") ? [...yard.routes.keys()] : [];
    const next = ids.slice(ids.indexOf(track) + 1).find((id) => isUnknown(health, "track", id));
    if (!next || page.hasDialog) return;
    page.open(tracksDialog(page, next));
    document.querySelector("[name=free]").focus();
  };
  return {
    submit,
    label: t("tracks.set_fill", { track }),
    problem: outOfRange(t("yard.free"), free_m, 0, length_m),
  };
}

export function tracksDialog(page, id = null) {
  const draft = { id, free: "" };
  // What the buttons do is fixed when a track is picked: it must not turn into its opposite under the hand.
  let picked = null;
  const content = ({ yard, health, mayCommand }) => {
    if (picked?.track !== draft.id) {
      picked = { track: draft.id, verb: isClosed(health, draft.id) ? "open" : "close", active: !isShunted(health, draft.id) };
    }
    const { track, verb, active } = picked;
    const items = [...(yard?.routes ?? [])].map(([each, route]) => ({
      id: each,
      note: trackNote(route, health),
      isAbnormal: isClosed(health, each) || isShunted(health, each) || isUnknown(health, "track", each),
    }));
    const route = yard?.routes.get(track);
    const switching = {
      submit: () => page.command({ action: `${verb}_track`, track }, t(`tracks.${verb}_done`, { track })),
      label: track ? t(`tracks.${verb}`, { track }) : t("tracks.pick"),
    };
    // Enter in the empty field must not close the track.
    const onkeydown = (event) => {
      if (event.key === "Enter" && !draft.free.trim()) event.preventDefault();
    };
    const shunt = () => page.command({ action: "shunting", tracks: [track], active }, t("dialog.done"));
    const shunting = { key: "shunting", id: "shunting", type: "button", disabled: !mayCommand, onclick: shunt };
    return form(
      page,
      {
        ...(route && draft.free.trim() ? stating(page, route, draft.free) : switching),
        ready: mayCommand && route,
        extra: route && h("button.apart", shunting, t(active ? "tracks.shunting_begins" : "tracks.shunting_ends", { track })),
      },
      tiles(page, draft, t("action.tracks"), items),
      h("p.hint", t(`tracks.${verb}_hint`)),
      route && labelled(t("tracks.free", { length: metres(route.end_m - route.track.fill_from_m) }), input(page, draft, "free", { size: 5, onkeydown })),
    );
  };
  return { title: "tracks.title", content };
}
