import { t } from "../words.js";
import { form, input, labelled } from "./form.js";

export function signInDialog(page) {
  const draft = { password: "" };
  const submit = async () => {
    if (!(await page.request("sign-in", draft.password)).ok) return;
    await page.link.connect();
    page.close();
  };
  const attributes = { type: "password", autocomplete: "current-password" };
  return {
    title: "sign_in.title",
    content: () =>
      form(
        page,
        { submit, label: t("sign_in.title"), ready: draft.password !== "" },
        labelled(t("sign_in.password"), input(page, draft, "password", attributes)),
      ),
  };
}
