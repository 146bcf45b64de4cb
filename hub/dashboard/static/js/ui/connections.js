// Connections: how they are doing, and pausing and testing them.

import { Problem, address, may, post } from "../api.js";
import { h } from "../dom.js";
import { capped, number, percent, words } from "../format.js";
import { action, askingAction, posting } from "./actions.js";
import { badge, empty, linkTo, twoLines, when } from "./parts.js";
import { table } from "./table.js";

export const healthBadge = ({ health }) => badge(health, health === "ok" ? "Healthy" : words(health));

/** `abilities` is what `/v1/connections` says of each. */
export function connectionTable({ connections, count_limit }, abilities) {
  const abilitiesOf = ({ name }) => abilities.find((each) => each.name === name);
  const backlogLinks = ({ name, backlog }) => {
    const link = ([state, size]) =>
      h(
        "div",
        null,
        h("a", { href: address("/deliveries", { connection: name, state }) }, `${capped(size, count_limit)} ${state}`),
      );
    const waiting = Object.entries(backlog).filter(([, size]) => size);
    return waiting.length > 0 && waiting.map(link);
  };
  const whyUnwell = ({ feeds, blocked_until }) =>
    feeds.find((feed) => feed.error)?.error ?? (blocked_until && ["Next try ", when(blocked_until)]);
  return table(
    connections,
    {
      Connection: (each) =>
        twoLines(
          h("strong", null, each.adapter ? linkTo("connection", each.name, each.name) : each.name),
          each.shared ? "Shared" : abilitiesOf(each)?.title,
        ),
      Health: (each) => twoLines(healthBadge(each), whyUnwell(each)),
      Backlog: (each) =>
        backlogLinks(each) && [
          backlogLinks(each),
          each.oldest_waiting_at && h("small", null, "Oldest ", when(each.oldest_waiting_at)),
        ],
      "Errors#": (each) => percent(each.error_rate),
      "Latency#": (each) => each.latency_ms !== null && `${number(Math.round(each.latency_ms))} ms`,
      "Last message": (each) => when(each.last_message_at),
      Actions: may("operate") && ((each) => each.adapter && connectionActions(each, abilitiesOf(each))),
    },
    empty("No connections", "Add a vendor to the configuration."),
    (each) => each.name,
  );
}

function connectionActions({ name, paused, breaker_open }, abilities) {
  const path = `/v1/connections/${name}`;
  const test = async () => {
    const { ok, summary } = await post(`${path}/test`);
    if (ok === false) throw new Problem(424, summary);
    return `${name}: ${summary}`;
  };
  const pausing = {
    title: `Pause ${name}?`,
    text: "Calls and polls stop. Deliveries wait and use up no attempts, and its pushes are still taken.",
  };
  return [
    (paused || breaker_open) && action("Resume", posting(`${path}/resume`, `${name} is resumed.`)),
    !paused && askingAction("Pause", pausing, posting(`${path}/pause`, `${name} is paused.`)),
    abilities?.probes.length > 0 && action("Test", test),
  ];
}
