// What a delivery sent, and what it was answered.

import { h } from "../dom.js";
import { count } from "../format.js";
import { badge, block, card, code, empty } from "./parts.js";

export const callsCard = (calls) =>
  card(
    "Requests and replies",
    calls.length ? calls.map((call, at) => entry(call, at === calls.length - 1)) : empty("No call is on record"),
  );

function entry({ id, attempt, request, reply, rebuilt }, isLast) {
  const headers = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}`);
  return h(
    "details",
    { class: "entry", "data-key": id, open: isLast },
    h(
      "summary",
      null,
      reply ? badge(reply.status < 300 ? "ok" : "failed", reply.status) : badge("none", "No HTTP reply"),
      code(`${request.method} ${request.url ?? ""}`),
      h("small", null, `Attempt ${attempt}`),
    ),
    part(rebuilt ? "Request, built again" : "Request", request, headers),
    reply && part("Reply", reply, []),
  );
}

function part(title, { body, size, truncated }, headers) {
  const state = truncated ? ", of which this is the start" : body === null && size ? ", not shown" : "";
  return [
    h("p", null, h("strong", null, title), " ", h("small", null, size ? count(size, "byte") + state : "No body")),
    headers.length > 0 &&
      h(
        "p",
        null,
        headers.map((each) => h("div", null, h("small", null, each))),
      ),
    body && block(body, title),
  ];
}
