// Shows the page for the address, and keeps it fresh.

import { Problem, logIn, may, otherTabs, resume, session } from "./api.js";
import { h, morph } from "./dom.js";
import { frame } from "./frame.js";
import { sentence } from "./format.js";
import { currentQuery, go } from "./navigation.js";
import { loginPage } from "./pages/login.js";
import { routeFor } from "./routes.js";
import { empty, heading } from "./ui/parts.js";

const main = document.getElementById("page");
let latest = 0; // a slow answer for an earlier page must not replace a later one
let timer;
let shown = null; // the address of the page on the screen
let loginNotice = null;

async function show({ arriving }) {
  const turn = ++latest;
  const route = routeFor(location.pathname);
  clearTimeout(timer);
  if (arriving) main.setAttribute("aria-busy", "true");
  const { content, problem } = await build(route);
  if (turn !== latest) return;
  if (problem?.status === 401) return endLogin();

  morph(document.getElementById("frame"), frame(route, !arriving && problem));
  if (arriving) arrive(content ?? failure(problem));
  else if (content) morph(main, h("div", null, content));
  if (session.me && route.seconds) timer = setTimeout(refreshIfSeen, route.seconds * 1000);
}

async function build(route) {
  if (route.needs && !session.me) return { content: loginPage(loginNotice) };
  if (route.needs && !may(route.needs)) return { problem: new Problem(403, "your role may not see this page") };
  try {
    return { content: await route.page({ id: route.id, query: currentQuery() }) };
  } catch (problem) {
    if (!(problem instanceof Problem)) reportError(problem);
    return { problem };
  }
}

function arrive(content) {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  // After a change of filter, the keyboard stays where it was.
  const field =
    shown?.pathname === location.pathname && main.contains(document.activeElement) && document.activeElement.name;
  main.replaceChildren(...h("div", null, content).childNodes);
  main.removeAttribute("aria-busy");
  document.title = `${main.querySelector("h1").dataset.tab} · AML hub`;
  const target = main.querySelector(field ? `[name="${field}"]` : "[data-focus]");
  (target ?? (shown && main))?.focus({ preventScroll: true });
  scrollTo(0, 0);
  document.getElementById(location.hash.slice(1))?.scrollIntoView();
  shown = new URL(location);
}

const failure = (problem) => [
  heading(problem.status === 404 ? "Not found" : "This page cannot be shown"),
  h(
    "section",
    { class: "card", role: "alert" },
    empty(sentence(problem.message), h("a", { href: "/" }, "Go to the overview")),
  ),
];

function endLogin() {
  session.me = null;
  loginNotice = "Your login has ended. Log in again to go on.";
  return show({ arriving: true });
}

function refreshIfSeen() {
  if (!document.hidden && session.me && !main.hasAttribute("aria-busy")) show({ arriving: false });
}

function followLink(event) {
  const link = event.target.closest("a[href^='/']:not([target], [download])");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  go(link.getAttribute("href"));
}

function jumpToSearch(event) {
  const search = document.getElementById("search");
  if (event.key !== "/" || !search || event.target.closest("input, textarea, select, dialog")) return;
  event.preventDefault();
  search.select();
  search.focus();
}

/** A link may carry a key in its fragment, which browsers send to no server. */
const keyInLink = () => new URLSearchParams(location.hash.slice(1)).get("key");

const SIGN_ON_FAILURES = new Map([
  ["not_begun_here", "That sign-on took too long, or was begun in another browser. Try again."],
  ["provider_refused", "Your identity provider did not sign you on."],
  ["provider_failed", "The hub could not complete the sign-on with your identity provider. Its log says why."],
  ["no_role", "You are signed on, but have no institution or role in this hub. Ask your administrator."],
]);

async function start() {
  const key = keyInLink();
  loginNotice = SIGN_ON_FAILURES.get(new URLSearchParams(location.hash.slice(1)).get("failed"));
  if (key || loginNotice) history.replaceState(null, "", location.pathname + location.search);
  try {
    await (key ? logIn(key) : resume());
  } catch (problem) {
    session.me = null;
    loginNotice = sentence(problem.message);
  }
  await show({ arriving: true });
}

addEventListener("popstate", (event) => {
  const isJumpWithinPage =
    event.isTrusted && location.hash && shown?.pathname === location.pathname && shown.search === location.search;
  if (keyInLink()) return start();
  loginNotice = null;
  if (!isJumpWithinPage) show({ arriving: true });
});
otherTabs.addEventListener("message", start);
addEventListener("refresh", refreshIfSeen);
document.addEventListener("visibilitychange", refreshIfSeen);
document.addEventListener("click", followLink);
document.addEventListener("keydown", jumpToSearch);
start();
