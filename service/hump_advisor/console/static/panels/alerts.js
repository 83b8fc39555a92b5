import { h } from "../dom.js";
import { alertButtons } from "../remedies.js";
import { acknowledgeOutage, outageNeedsAcknowledging } from "../sound.js";
import { alertWords, clock, t } from "../words.js";

const SHAPES = {
  alarm: "M5.2 1h5.6L15 5.2v5.6L10.8 15H5.2L1 10.8V5.2z",
  warning: "M8 .8 15.8 15H.2z",
  info: "M8 1a7 7 0 1 0 0 14A7 7 0 0 0 8 1",
};

/** Each severity has its own shape, so that colour is never the only sign. */
export function severityMark(severity) {
  const sign = severity === "info" ? "M8 4v1.8M8 7v5" : severity === "alarm" ? "M8 4v5M8 10.4v1.8" : "M8 6v4.4M8 11.6v1.8";
  return h(
    "svg.severity-mark",
    { viewBox: "0 0 16 16", class: `is-${severity}`, role: "img", "aria-label": t(`severity.${severity}`) },
    h("path.shape", { d: SHAPES[severity] ?? SHAPES.warning }),
    h("path.sign", { d: sign }),
  );
}

/** Not by `page.command`, which would close an open dialog. */
const acknowledge = ({ code, subject }, page) => page.request("command", JSON.stringify({ action: "acknowledge", code, subject }));

export function acknowledgeFirst(view, page) {
  const first = view.alerts.find((alert) => !alert.acknowledged);
  if (view.problem) acknowledgeOutage();
  else if (first && view.mayCommand) acknowledge(first, page);
}

function item({ key, code, severity, isNew, text, action, notes, onAcknowledge, remedies }) {
  return h(
    "li",
    { key, "data-code": code, class: [`is-${severity}`, isNew ? "new" : "acknowledged"] },
    severityMark(severity),
    h(
      "div",
      h("p.text", { role: severity === "alarm" && "alert" }, text),
      h("p.action", action),
      h("div.remedies", remedies),
      h(
        "div.foot",
        h("p.notes", [t(`severity.${severity}`), ...notes].filter(Boolean).join(" · ")),
        isNew && onAcknowledge && h("button.acknowledge", { onclick: onAcknowledge }, t("alerts.acknowledge")),
      ),
    ),
  );
}

function alertItem(alert, view, page) {
  return item({
    key: JSON.stringify([alert.code, alert.subject]),
    code: alert.code,
    severity: alert.severity,
    isNew: !alert.acknowledged,
    text: alertWords(alert, "text"),
    action: alert.latched ? t("alerts.latched") : alertWords(alert, "action"),
    notes: [t("alerts.age", { time: clock(view.advice.t - alert.since) }), alert.acknowledged && t("alerts.acknowledged")],
    onAcknowledge: view.mayCommand && (() => acknowledge(alert, page)),
    remedies: alertButtons(alert, view, page),
  });
}

function outageItem(view, page) {
  return item({
    key: "outage",
    code: "outage",
    severity: "alarm",
    isNew: outageNeedsAcknowledging(),
    text: t(`problem.${view.problem}`),
    action: t("alerts.outage_action"),
    notes: [],
    onAcknowledge: () => {
      acknowledgeOutage();
      page.redraw();
    },
  });
}

export function alertsPanel(view, page) {
  const { alerts, problem, isOutage } = view;
  const unseen = alerts.filter((alert) => !alert.acknowledged).length;
  return [
    h("h2", t("alerts.title"), alerts.length > 0 && h("span.aside", t("alerts.count", { all: alerts.length, unseen }))),
    h("ul.scrolling", isOutage && outageItem(view, page), alerts.map((alert) => alertItem(alert, view, page))),
    !problem && !alerts.length && h("p.empty", t("alerts.none")),
  ];
}
