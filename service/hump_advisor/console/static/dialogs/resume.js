import { h } from "../dom.js";
import { severityMark } from "../panels/alerts.js";
import { removeButton } from "../remedies.js";
import { alertWords, pauseWords, t } from "../words.js";
import { form } from "./form.js";

// By then the advice shows what the command did.
const SETTLED_MS = 1000;

function listed(title, alerts) {
  const item = (alert) => h("li", severityMark(alert.severity), alertWords(alert, "text"));
  return alerts.length > 0 && [h("h3", title), h("ul.listed", alerts.map(item))];
}

function tellOutcome(page) {
  const { advice, alerts } = page.view;
  if (!advice) return;
  const { speed_mps, pause } = advice.humping;
  if (speed_mps === 0 && pause?.duration_s === null) page.toast(t("resume.stands", { why: pauseWords(pause, alerts) }), "warning");
  else page.toast(t("resume.done"));
}

export function resumeDialog(page) {
  const submit = async () => {
    if (await page.command({ action: "resume" })) setTimeout(() => tellOutcome(page), SETTLED_MS);
  };
  const content = ({ alerts, cuts, mayCommand, problem }) => {
    const lifted = alerts.filter((alert) => alert.latched);
    const staying = alerts.filter((alert) => !alert.latched && alert.severity === "alarm");
    const stalled = cuts.filter((cut) => cut.state === "stalled");
    return form(
      page,
      // Not while the page is blank: nobody should lift what they cannot see.
      { submit, label: t("action.resume"), ready: mayCommand && !problem },
      listed(t("resume.lifted"), lifted),
      listed(t("resume.staying"), staying),
      h("p.hint", t(problem ? `problem.${problem}` : "resume.hint")),
      stalled.length > 0 && h("p.hint.remedies", t("resume.stalled"), stalled.map((cut) => removeButton(cut, page))),
    );
  };
  return { title: "resume.title", content };
}
