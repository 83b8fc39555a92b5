import { h } from "../dom.js";
import { severityMark } from "../panels/alerts.js";
import { alertWords, t } from "../words.js";
import { form } from "./form.js";

function listed(title, alerts) {
  const item = (alert) => h("li", severityMark(alert.severity), alertWords(alert, "text"));
  return alerts.length > 0 && [h("h3", title), h("ul.listed", alerts.map(item))];
}

export function resumeDialog(page) {
  const content = ({ alerts, mayCommand, problem }) => {
    const lifted = alerts.filter((alert) => alert.latched);
    const staying = alerts.filter((alert) => !alert.latched && alert.severity === "alarm");
    return form(
      page,
      // Not while the page is blank: nobody should lift what they cannot see.
      { submit: () => page.command({ action: "resume" }, t("resume.done")), label: t("action.resume"), ready: mayCommand && !problem },
      listed(t("resume.lifted"), lifted),
      listed(t("resume.staying"), staying),
      h("p.hint", t(problem ? `problem.${problem}` : lifted.length ? "resume.hint" : "resume.nothing")),
    );
  };
  return { title: "resume.title", content };
}
