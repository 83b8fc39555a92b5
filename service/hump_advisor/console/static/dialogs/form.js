// Parts that dialogs share. Every command takes two steps: pick, then press the button that names it.

import { h } from "../dom.js";
import { number, t } from "../words.js";

/** `problem` says why the button is grey. */
export function form(page, { submit, label, ready = true, problem, extra, mayCancel = true }, ...content) {
  const maySubmit = ready && !problem && !page.busy;
  const onsubmit = (event) => {
    event.preventDefault();
    if (maySubmit) submit();
  };
  return h(
    "form",
    { onsubmit },
    content,
    h(
      "div.buttons",
      problem && h("p.problem.warning", { role: "status" }, problem),
      extra,
      mayCancel && h("button", { key: "cancel", type: "button", onclick: () => page.close() }, t("dialog.cancel")),
      h("button.primary", { key: "submit", type: "submit", disabled: !maySubmit }, label),
    ),
  );
}

/** One command, which can be sent only while `holds(view)`: the hump goes on under an open dialog. */
export function confirmDialog(page, { title, hint, label, command, done = t("dialog.done"), holds }) {
  let isOutdated = false;
  const content = (view) => {
    isOutdated ||= Boolean(view.advice) && !holds(view);
    const problem = isOutdated ? t("dialog.outdated") : view.problem && t(`problem.${view.problem}`);
    return form(page, { submit: () => page.command(command, done), label, ready: view.mayCommand, problem }, h("p.hint", hint));
  };
  return { title, content };
}

export function checkbox(page, draft, name, attributes = {}) {
  const onchange = ({ target }) => {
    draft[name] = target.checked;
    page.redraw();
  };
  return h("input", { type: "checkbox", name, checked: Boolean(draft[name]), onchange, ...attributes });
}

/** `options` are pairs of a value and its words. */
export function select(page, draft, name, options) {
  const onchange = ({ target }) => {
    draft[name] = target.value;
    page.redraw();
  };
  return h("select", { name, onchange }, options.map(([value, words]) => h("option", { key: value, value, selected: value === draft[name] }, words)));
}

/** An input that writes to `draft[name]`. */
export function input(page, draft, name, attributes = {}) {
  const oninput = ({ target }) => {
    draft[name] = target.value;
    page.redraw();
  };
  return h("input", { name, value: draft[name], oninput, autocomplete: "off", ...attributes });
}

export const labelled = (words, control) => h("label.field", h("span", words), control);

/** Radio buttons drawn as tiles: `{id, note, isAbnormal}` each. The choice goes to `draft.id`. */
export function tiles(page, draft, label, items) {
  const tile = ({ id, note, isAbnormal }) => {
    const checked = id === draft.id;
    const onchange = () => {
      draft.id = id;
      page.redraw();
    };
    return h(
      "label.tile",
      { key: id, class: isAbnormal && "warning" },
      h("input", { type: "radio", name: "choice", value: id, checked, autofocus: checked, onchange }),
      h("b", id),
      h("span", note),
    );
  };
  return h("div.tiles", { role: "radiogroup", "aria-label": label }, items.map(tile));
}

/** A number as people type it: a point or a comma, any dash, perhaps its unit. NaN for anything else. */
export function typedNumber(text) {
  const plain = text.trim().replace(",", ".").replace(/^[−–—]\s*/, "-").replace(/\s*(%|°[cс]?|m\/s|м\/с|[mмtт])$/i, "");
  return /^[-+]?\d+(\.\d+)?$/.test(plain) ? Number(plain) : NaN;
}

/** Words for a value that is not a number from `low` to `high`, or null. */
export function outOfRange(name, value, low, high) {
  return value >= low && value <= high ? null : t("dialog.range", { name, low: number(low), high: number(high) });
}
