import { h } from "../dom.js";
import { isUnknown } from "../unknown.js";
import { metres, t, UNKNOWN } from "../words.js";
import { freeLength } from "../yard/routes.js";
import { form, tiles } from "./form.js";

export function tracksDialog(page, id = null) {
  const draft = { id };
  // What the button does is fixed when a track is picked: it must not turn into its opposite under the hand.
  let picked = null;
  const content = ({ yard, health, mayCommand }) => {
    const isClosed = (track) => Boolean(health?.tracks[track]?.closed);
    if (picked?.track !== draft.id) picked = { track: draft.id, verb: isClosed(draft.id) ? "open" : "close" };
    const { track, verb } = picked;
    const items = [...(yard?.routes ?? [])].map(([each, route]) => ({
      id: each,
      note: isClosed(each) ? t("tracks.closed") : isUnknown(health, "track", each) ? UNKNOWN : metres(freeLength(route, health)),
      isAbnormal: isClosed(each) || isUnknown(health, "track", each),
    }));
    return form(
      page,
      {
        submit: () => page.command({ action: `${verb}_track`, track }, t(`tracks.${verb}_done`, { track })),
        label: track ? t(`tracks.${verb}`, { track }) : t("tracks.pick"),
        ready: mayCommand && track !== null,
      },
      tiles(page, draft, t("action.tracks"), items),
      h("p.hint", t(`tracks.${verb}_hint`)),
    );
  };
  return { title: "tracks.title", content };
}
