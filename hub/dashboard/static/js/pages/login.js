import { logIn } from "../api.js";
import { h } from "../dom.js";
import { form } from "../ui/actions.js";
import { input } from "../ui/fields.js";

/** It stands in for whichever page was asked for, so that page opens next. */
export function loginPage(notice) {
  const enter = async ({ credential }) => {
    await logIn(credential ?? "");
    dispatchEvent(new Event("popstate"));
  };
  const field = input("API key or token", "credential", { type: "password", required: true, "data-focus": true });
  return h(
    "section",
    { class: "login" },
    h("img", { src: "/static/icon.svg", alt: "" }),
    h("h1", { "data-tab": "Log in" }, "AML hub"),
    h("p", null, "Log in with an API key, or a token from your identity provider."),
    form(field, h("button", { class: "primary" }, "Log in"), enter, notice),
    h(
      "small",
      null,
      "An administrator makes keys with ",
      h("code", null, "amlhub keys create"),
      ". ",
      h("a", { href: "/docs" }, "API reference"),
    ),
  );
}
