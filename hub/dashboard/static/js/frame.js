// What surrounds every page: the menu, the search box and who is logged in.

import { address, logOut, may, session } from "./api.js";
import { h, svg } from "./dom.js";
import { sentence, words } from "./format.js";
import { go } from "./navigation.js";
import { MENU } from "./routes.js";
import { action } from "./ui/actions.js";

/** `problem` is why the last refresh failed, if it did. */
export function frame(route, problem) {
  if (!session.me && route.needs) return h("div");
  const entries = MENU.filter((entry) => !entry.needs || may(entry.needs));
  return h(
    "div",
    null,
    h(
      "aside",
      { class: "side" },
      h("a", { class: "brand", href: "/" }, h("img", { src: "/static/icon.svg", alt: "" }), "AML hub"),
      h(
        "nav",
        { "aria-label": "Pages" },
        entries.map((entry) => menuLink(entry, entry.path === route.section)),
      ),
    ),
    h(
      "header",
      { class: "top" },
      session.me ? [searchBox(), freshness(route, problem), caller()] : h("a", { href: "/" }, "Log in"),
    ),
  );
}

const menuLink = ({ path, title, icon }, isCurrent) =>
  h(
    "a",
    { href: path, "aria-current": isCurrent && "page" },
    svg("svg", { viewBox: "0 0 20 20", "aria-hidden": "true" }, svg("path", { d: icon })),
    title,
  );

function searchBox() {
  const search = (event) => {
    event.preventDefault();
    go(address("/search", { q: event.currentTarget.elements.q.value.trim() }));
  };
  const placeholder = "Search a name, an account number or any id";
  return h(
    "form",
    { role: "search", onsubmit: search },
    h("input", { id: "search", name: "q", type: "search", placeholder, "aria-label": "Search", autocomplete: "off" }),
    h("kbd", { "aria-hidden": "true" }, "/"),
  );
}

function freshness(route, problem) {
  if (problem) return h("span", { class: "pulse bad", role: "alert" }, `Not up to date. ${sentence(problem.message)}.`);
  return (
    route.seconds > 0 && h("span", { class: "pulse good", title: `Refreshes every ${route.seconds} seconds` }, "Live")
  );
}

function caller() {
  const { name, display_name, institution_name, roles } = session.me;
  const leave = async () => {
    await logOut();
    go("/");
  };
  return h(
    "div",
    { class: "caller" },
    h(
      "span",
      { title: name },
      h("strong", null, institution_name),
      h("small", null, [display_name, ...roles.map(words)].filter(Boolean).join(" · ")),
    ),
    action("Log out", leave),
  );
}
