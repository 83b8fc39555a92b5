import { crewDialog } from "../dialogs/crew.js";
import { helpDialog } from "../dialogs/help.js";
import { loadListDialog } from "../dialogs/load-list.js";
import { resumeDialog } from "../dialogs/resume.js";
import { retardersDialog } from "../dialogs/retarders.js";
import { signInDialog, signOutButton } from "../dialogs/sign-in.js";
import { tracksDialog } from "../dialogs/tracks.js";
import { h } from "../dom.js";
import { preference, query } from "../preferences.js";
import { number, t } from "../words.js";
import { preferenceControls } from "./preferences.js";

export const ACTIONS = [
  { name: "load", letter: "L", dialog: loadListDialog },
  { name: "tracks", letter: "T", dialog: tracksDialog },
  { name: "retarders", letter: "R", dialog: retardersDialog },
  { name: "crew", letter: "C", dialog: crewDialog },
  { name: "resume", letter: "G", dialog: resumeDialog },
];
const MODE_SEVERITIES = { degraded: "warning", stopped: "alarm" };

export const sourceAddress = ({ yard, replay }) => `?${new URLSearchParams({ ...Object.fromEntries(query), yard, replay: Number(replay) })}`;

function sourceChooser({ source, head }) {
  const label = ({ yard, replay }) => (replay ? `${yard} (${t("replay.title")})` : yard);
  if (!source) return null;
  const others = (head?.sources ?? []).filter((other) => sourceAddress(other) !== sourceAddress(source));
  if (!others.length) return h("strong.yard-name", source.yard);
  return h(
    "select.yard-name",
    { key: sourceAddress(source), "aria-label": t("choose.yard"), onchange: ({ target }) => location.assign(target.value) },
    [source, ...others].map((each) => h("option", { value: sourceAddress(each) }, label(each))),
  );
}

function sessionControl(page) {
  const { session } = page.link;
  if (!session?.has_passwords) return null;
  return [
    session.role === "viewer" && h("button", { id: "sign-in", onclick: () => page.open(signInDialog(page)) }, t("sign_in.to_command")),
    signOutButton(page),
  ];
}

function actionButtons(view, page) {
  if (view.isReplay) return null;
  if (!view.isOperator) return page.link.session?.role && h("span.chip", t("header.viewer"));
  const hasLatched = view.alerts.some((alert) => alert.latched);
  // One press: a stop must not wait for a dialog.
  const hold = { id: "hold", disabled: !view.mayCommand, onclick: () => page.command({ action: "hold" }) };
  const dialogs = ACTIONS.map(({ name, letter, dialog }) =>
    h(
      "button",
      {
        id: `open-${name}`,
        class: name === "resume" && hasLatched && "primary",
        disabled: !view.mayCommand || !view.yard,
        title: t("header.key", { key: letter }),
        "aria-keyshortcuts": letter,
        onclick: () => page.open(dialog(page)),
      },
      t(`action.${name}`),
    ),
  );
  return [dialogs, !view.isShadow && h("button", hold, t("action.hold"))];
}

function absentChip({ absent }) {
  const words = t("header.absent", { signals: absent.map((signal) => t(`signal.${signal}`)).join(", ") });
  return absent.length > 0 && h("span.chip", { id: "absent", key: "absent", title: words }, words);
}

/** In a tab of its own: the advice stays on the screen. */
function recordingsLink({ session }) {
  const link = { id: "open-recordings", key: "recordings", href: `recordings?language=${preference("lang")}`, target: "_blank" };
  return session?.role && session.has_recordings && h("a", link, t("header.recordings"));
}

export function headerPanel(view, page) {
  const { advice, demoSpeed } = view;
  const demo = demoSpeed && t("header.demo") + (demoSpeed === 1 ? "" : ` ×${number(demoSpeed, demoSpeed % 1 ? 1 : 0)}`);
  return [
    h(
      "div.identity",
      h("img", { src: "icon.svg", alt: "" }),
      h("h1", "hump-advisor"),
      sourceChooser(page.link),
      demo && h("span.chip", { key: "demo" }, demo),
      advice && h("span.chip", { id: "mode", class: MODE_SEVERITIES[advice.mode] }, t(`mode.${advice.mode}`)),
      absentChip(view),
    ),
    h("nav", actionButtons(view, page), sessionControl(page)),
    recordingsLink(page.link),
    preferenceControls(page),
    h("button.quiet", { id: "open-help", onclick: () => page.open(helpDialog(page)) }, t("help.title")),
  ];
}
