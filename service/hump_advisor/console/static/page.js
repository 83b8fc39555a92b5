// What all pages share: the link, redrawing, one dialog at a time, and the outcome of an action.

import { signInDialog } from "./dialogs/sign-in.js";
import { draw, h } from "./dom.js";
import { Link } from "./link.js";
import { t } from "./words.js";

const TOAST_MS = 5000;

export const outcomeWords = (outcome) => (outcome.code ? t(`refused.${outcome.code}`) : outcome.error);

export class Page {
  busy = false;
  view = null;
  #dialog = null;
  #error = null;
  #element = document.querySelector("dialog");
  #toastTimer = null;
  #lastFault = null;
  #byPointer = true;

  /** `render(problem)` draws the page and returns what it drew from. With a problem it shows no advice. */
  constructor(render, without) {
    this.render = render;
    this.link = new Link(() => this.redraw(), without);
    this.#element.onclose = () => this.#element.open || this.close();
    // A drop-down that has been used would otherwise keep the arrow keys.
    addEventListener("change", ({ target }) => target.matches("select:not(dialog *)") && this.#byPointer && target.blur());
    for (const type of ["pointerdown", "keydown"]) addEventListener(type, () => (this.#byPointer = type === "pointerdown"));
    addEventListener("resize", () => this.redraw());
  }

  redraw() {
    try {
      this.view = this.render(this.link.problem);
    } catch (fault) {
      // Half a page of new advice beside half a page of old would be the worst of all.
      if (String(fault) !== this.#lastFault) console.error(fault);
      this.#lastFault = String(fault);
      this.view = this.render("unreadable");
    }
    document.body.dataset.advice = this.view.problem ? "blank" : "live";
    document.body.dataset.seq = this.view.advice?.seq ?? "";
    if (this.link.problem === "sign_in" && this.#dialog?.title !== "sign_in.title") this.#dialog = signInDialog(this);
    this.#drawDialog();
  }

  get hasDialog() {
    return this.#dialog !== null;
  }

  /** A dialog is `{title, content(view)}`, and may have `values` for its title. */
  open(dialog) {
    this.#dialog = dialog;
    this.#error = null;
    this.redraw();
  }

  close() {
    this.open(null);
  }

  /** Send a request. A refusal is shown in the open dialog, or else at the foot of the page. */
  async request(path, body, parameters) {
    const dialog = this.#dialog;
    this.busy = true;
    this.#error = null;
    this.redraw();
    const outcome = await this.link.post(path, body, parameters);
    this.busy = false;
    if (outcome.code === "not_operator") this.link.connect();
    if (!outcome.ok && dialog && dialog === this.#dialog) this.#error = outcomeWords(outcome);
    else if (!outcome.ok) this.toast(`${t("refused.title")}: ${outcomeWords(outcome)}`, "warning");
    this.redraw();
    return outcome;
  }

  async command(command, doneWords) {
    const dialog = this.#dialog;
    const outcome = await this.request("command", JSON.stringify(command));
    if (outcome.ok && doneWords) this.toast(outcome.changed === false ? t("dialog.unchanged") : doneWords);
    if (outcome.ok && dialog && dialog === this.#dialog) this.close();
    return outcome.ok;
  }

  toast(words, severity) {
    const element = document.getElementById("toast");
    draw(element, h("p", { class: severity }, words));
    clearTimeout(this.#toastTimer);
    this.#toastTimer = setTimeout(() => draw(element), severity ? 3 * TOAST_MS : TOAST_MS);
  }

  #drawDialog() {
    const dialog = this.#dialog;
    if (!dialog) {
      if (this.#element.open) this.#element.close();
      draw(this.#element);
      return;
    }
    draw(
      this.#element,
      h("h2", { id: "dialog-title" }, t(dialog.title, dialog.values)),
      this.#error && h("p.refusal", { role: "alert" }, h("strong", `${t("refused.title")}: `), this.#error),
      h("div", { key: dialog.title }, dialog.content(this.view)),
    );
    if (!this.#element.open) this.#element.showModal();
  }
}
