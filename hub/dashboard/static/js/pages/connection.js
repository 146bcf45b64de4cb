// One connection: its health, what it can do, and its latest work.

import { address, get } from "../api.js";
import { h } from "../dom.js";
import { number } from "../format.js";
import { connectionTable } from "../ui/connections.js";
import { apiLink, badge, card, code, columns, empty, facts, heading, lines, twoLines, when } from "../ui/parts.js";
import { MOST_RELATED } from "../ui/record.js";
import { table } from "../ui/table.js";
import { deliveryTable } from "./deliveries.js";
import { findingTable } from "./findings.js";

export async function connectionPage({ id }) {
  const path = `/v1/connections/${id}`;
  const connection = await get(path);
  const own = { connection: connection.name, limit: MOST_RELATED };
  const [overview, deliveries, findings] = await Promise.all([
    get("/v1/overview"),
    get("/v1/deliveries", own),
    get("/v1/findings", { ...own, state: "open" }),
  ]);
  const health = overview.connections.filter(({ name }) => name === connection.name);
  const routes = overview.routes.filter(({ targets }) => targets.some((each) => each.connection === connection.name));
  const all = h("a", { href: address("/deliveries", { connection: connection.name }) }, "All of them");
  return [
    heading(connection.name, { tab: "Connection", above: "Connection", below: connection.title, tools: apiLink(path) }),
    card("Health", connectionTable({ ...overview, connections: health }, [connection])),
    findings.items.length > 0 && card("Open findings", findingTable(findings.items)),
    columns(card("Latest deliveries", deliveryTable(deliveries.items, empty("No deliveries"), { brief: true }), all), [
      card(
        "What it does",
        facts({
          "Routes to it": lines(routes.map(({ name }) => name)),
          Services: connection.services.join(", "),
          "Takes pushes at": lines(connection.channels.map((each) => code(`/v1/inbound/${connection.name}/${each}`))),
          Operations: number(connection.operations.length),
        }),
      ),
      health[0]?.feeds.length > 0 && card("Feeds", feedTable(health[0].feeds)),
    ]),
  ];
}

const feedTable = (feeds) =>
  table(
    feeds,
    {
      Feed: (feed) => twoLines(feed.name, feed.error),
      "Last success": (feed) => [feed.error && [badge("failing"), " "], when(feed.succeeded_at) ?? "Never"],
      "Waiting#": (feed) => feed.backlog !== null && number(feed.backlog),
    },
    null,
    (feed) => feed.name,
  );
