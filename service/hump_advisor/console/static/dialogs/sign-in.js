import { h } from "../dom.js";
import { t } from "../words.js";
import { form, input, labelled } from "./form.js";

export function signInDialog(page) {
  const draft = { password: "" };
  const toCommand = page.link.session?.role === "viewer";
  let onlyWatches = false;
  const submit = async () => {
    if (!(await page.request("sign-in", draft.password)).ok) return;
    await page.link.renewSession();
    onlyWatches = toCommand && page.link.session.role === "viewer";
    draft.password = "";
    if (onlyWatches) page.redraw();
    else page.close();
  };
  const attributes = { type: "password", autocomplete: "current-password" };
  return {
    title: "sign_in.title",
    content: () =>
      form(
        page,
        {
          submit,
          label: t("sign_in.title"),
          ready: draft.password !== "",
          problem: onlyWatches && draft.password === "" && t("sign_in.only_watches"),
          mayCancel: page.link.problem !== "sign_in",
        },
        labelled(t("sign_in.password"), input(page, draft, "password", attributes)),
      ),
  };
}

export function signOutButton(page) {
  const signOut = async () => {
    await page.request("sign-out");
    page.link.renewSession();
  };
  return page.link.session?.signed_in && h("button.quiet", { id: "sign-out", key: "out", onclick: signOut }, t("sign_in.out"));
}
