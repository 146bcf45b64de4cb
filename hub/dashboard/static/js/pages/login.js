import { address, logIn, session } from "../api.js";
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
  const signOn = address("/session/sso", { next: location.pathname + location.search });
  return h(
    "section",
    { class: "login" },
    h("img", { src: "/static/icon.svg", alt: "" }),
    h("h1", { "data-tab": "Log in" }, "AML hub"),
    session.hasSignOn &&
      h("a", { class: "button primary", href: signOn, target: "_self" }, "Sign in with single sign-on"),
    h("p", null, `${session.hasSignOn ? "Or log" : "Log"} in with an API key, or a token from your identity provider.`),
    form(field, h("button", { class: !session.hasSignOn && "primary" }, "Log in"), enter, notice),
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
