// Parts that dialogs share. Every command takes two steps: pick, then press the button that names it.

import { h } from "../dom.js";
import { t } from "../words.js";

export function form(page, { submit, label, ready = true, extra }, ...content) {
  const maySubmit = ready && !page.busy;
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
      extra,
      h("button", { key: "cancel", type: "button", onclick: () => page.close() }, t("dialog.cancel")),
      h("button.primary", { key: "submit", type: "submit", disabled: !maySubmit }, label),
    ),
  );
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

/** A number as people type it, with a point or a comma; NaN for anything else. */
export function typedNumber(text) {
  const plain = text.trim().replace(",", ".").replace("−", "-");
  return /^[-+]?\d+(\.\d+)?$/.test(plain) ? Number(plain) : NaN;
}
