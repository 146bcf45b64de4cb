// The small pieces that pages are made of.

import { h, isAbsent } from "../dom.js";
import { ago, indented, moment, noun, words } from "../format.js";

const TONES = {
  good: ["ok", "delivered", "not_suspicious", "routed", "release", "clean", "resolved", "completed", "done", "active"],
  busy: ["pending", "sending", "gathering", "batched", "open", "waiting", "queued", "running"],
  warn: [
    "uncertain",
    "inconclusive",
    "unrouted",
    "paused",
    "stuck",
    "silent",
    "hold",
    "late",
    "throttled",
    "unknown",
    "finding",
    "reopened",
    "under_review",
  ],
  bad: [
    "dead",
    "suspicious",
    "fault",
    "failing",
    "down",
    "removed",
    "block",
    "hit",
    "failed",
    "refused",
    "unavailable",
  ],
};

export const toneOf = (code) => Object.keys(TONES).find((tone) => TONES[tone].includes(code)) ?? "plain";

export const badge = (code, text) => code && h("span", { class: `badge ${toneOf(code)}` }, text ?? words(code));

/** `tab` names the page in the browser's history, where no customer's name belongs. */
export const heading = (title, { tab = title, above, below, tools } = {}) =>
  h(
    "header",
    { class: "heading" },
    h(
      "div",
      null,
      above && h("p", { class: "above" }, above),
      h("h1", { "data-tab": tab }, title),
      below && h("p", { class: "below" }, below),
    ),
    h("div", { class: "tools" }, tools),
  );

export const card = (title, content, tools) =>
  h(
    "section",
    { class: "card", "data-key": title, "aria-label": title },
    h("header", null, h("h2", null, title), h("div", { class: "tools" }, tools)),
    content,
  );

export const columns = (wide, narrow) =>
  h("div", { class: "columns" }, h("div", { class: "stack" }, wide), h("div", { class: "stack" }, narrow));

export const empty = (title, hint) =>
  h("div", { class: "empty" }, h("strong", null, title), hint && h("p", null, hint));

/** Labels and their values, less those that have none. */
export const facts = (values) =>
  h(
    "dl",
    { class: "facts" },
    Object.entries(values)
      .filter(([, value]) => !isAbsent(value) && value.length !== 0)
      .map(([label, value]) => h("div", null, h("dt", null, label), h("dd", null, value))),
  );

export const tile = (label, value, { href, tone = "plain", note } = {}) =>
  h(
    href ? "a" : "div",
    { class: `tile ${tone}`, href },
    h("span", null, label),
    h("strong", null, value),
    note && h("small", null, note),
  );

export const tiles = (...each) => h("div", { class: "tiles" }, each);

export const lines = (values) => values.map((value) => h("div", null, value));

export const twoLines = (first, second) => [h("div", null, first), second && h("small", null, second)];

export const code = (text) => text && h("code", null, text);

/** A message's body. */
export const block = (text, label) => h("pre", { tabindex: 0, role: "group", "aria-label": label }, indented(text));

export const when = (time) => time && h("time", { datetime: time, title: moment(time) }, ago(time));

export const exactly = (time) => time && h("time", { datetime: time, title: time }, moment(time));

export const score = (value) =>
  value != null && h("span", { class: "score" }, h("meter", { value, "aria-hidden": "true" }), value.toFixed(2));

const PAGES = {
  actor: "actors",
  account: "accounts",
  transaction: "transactions",
  alert: "alerts",
  case: "cases",
  screening: "screenings",
  delivery: "deliveries",
  message: "messages",
  action: "deliveries",
  import: "imports",
  connection: "connections",
};

export const pathOf = (type, id) => (id && PAGES[type] ? `/${PAGES[type]}/${encodeURIComponent(id)}` : null);

/** A link to something that the hub holds, or plain text where it has no page. */
export function linkTo(type, id, text = id && `The ${noun(type ?? "record")}`) {
  const href = pathOf(type, id);
  return href ? h("a", { href }, text) : text;
}

/** An address from a vendor is followed only if it is a web address: `javascript:` is one too. */
export const outsideLink = (url, text) =>
  url &&
  (/^https?:\/\//i.test(url) ? h("a", { href: url, target: "_blank", rel: "noreferrer", title: url }, text) : url);

export const apiLink = (path, text = "JSON") => h("a", { class: "button", href: path, target: "_blank" }, text);

/** Links between the views of one page. `views` maps each text to its address. */
export const chips = (label, views, current) =>
  h(
    "nav",
    { class: "chips", "aria-label": label },
    Object.entries(views).map(([text, href]) => h("a", { href, "aria-current": href === current && "true" }, text)),
  );
