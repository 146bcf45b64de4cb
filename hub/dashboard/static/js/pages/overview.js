// Is anything stuck?

import { address, get, may } from "../api.js";
import { h } from "../dom.js";
import { capped, count, duration, sum, words } from "../format.js";
import { barChart } from "../pictures/chart.js";
import { flowPicture } from "../pictures/flow.js";
import { connectionTable } from "../ui/connections.js";
import { institutionTable } from "../ui/institutions.js";
import { card, chips, empty, heading, tile, tiles } from "../ui/parts.js";
import { table } from "../ui/table.js";

const WINDOWS = { "Last hour": "/", "Last day": "/?window=day", "Last week": "/?window=week" };
const LONG_WAIT_SECONDS = 120;
const FEWEST_BARS = 12;
const CHARTS = {
  "Alerts and verdicts": [
    { key: "alerts", label: "Alerts", tone: "accent" },
    { key: "verdicts", label: "Verdicts", tone: "busy" },
  ],
  "Delivery attempts": [
    { key: "delivered", label: "Delivered", tone: "accent" },
    { key: "failed_attempts", label: "Failed", tone: "bad" },
  ],
  Payments: [{ key: "transactions", label: "Received", tone: "plain" }],
};

export async function overviewPage({ query }) {
  const [overview, connections, institutions] = await Promise.all([
    get("/v1/overview", { window: query.window }),
    get("/v1/connections"),
    may("supervise") ? get("/v1/supervision/institutions") : { items: [] },
  ]);
  const unwell = institutions.items.filter(({ id, health }) => health !== "ok" && id !== overview.institution);
  const clock = new Intl.DateTimeFormat("en-GB", {
    weekday: query.window === "week" ? "short" : undefined,
    hour: "2-digit",
    minute: "2-digit",
  });
  const chart = ([title, series]) =>
    card(
      title,
      barChart(sinceFirstActivity(overview.flow), series, (at) => clock.format(new Date(at))),
    );
  const running = Object.keys(overview.configurations).length;
  return [
    heading("Overview", {
      below: diagnosis(overview, unwell),
      tools: chips("Period", WINDOWS, address("/", { window: query.window })),
    }),
    running > 1 &&
      h(
        "p",
        { class: "notice warn" },
        `The hub's processes run ${running} different configurations. There should be one.`,
      ),
    unwell.length > 0 && card("Institutions that need attention", institutionTable(unwell)),
    attentionTiles(overview),
    h("div", { class: "abreast" }, Object.entries(CHARTS).map(chart)),
    card(
      "What flows where",
      overview.routes.length
        ? flowPicture(overview)
        : empty("No routes", "Add one to the configuration, and records start to flow."),
    ),
    card("Connections", connectionTable(overview, connections.items)),
    findingsCard(overview),
  ];
}

/** A hub that has just started would otherwise squeeze all its bars against the right edge. */
function sinceFirstActivity(flow) {
  const first = flow.findIndex(({ at, ...volumes }) => Object.values(volumes).some(Boolean));
  return flow.slice(Math.max(0, Math.min(first, flow.length - FEWEST_BARS)));
}

/** A connection that no worker serves has had no failure, so only the age of its backlog gives it away. */
function troubleOf({ name, health, oldest_waiting_at }, now) {
  const waited = oldest_waiting_at ? (new Date(now) - new Date(oldest_waiting_at)) / 1000 : 0;
  const trouble = health !== "ok" ? `is ${health}` : waited > LONG_WAIT_SECONDS && `is ${duration(waited)} behind`;
  return trouble && [h("strong", null, name), ` ${trouble}`];
}

function diagnosis({ at: now, connections, attention }, institutions) {
  const findings = sum(Object.values(attention.findings));
  const troubles = [
    ...Object.entries(Object.groupBy(institutions, ({ health }) => health)).map(([health, [first, ...others]]) =>
      others.length
        ? `${others.length + 1} institutions are ${health}`
        : [h("strong", null, first.name), ` is ${health}`],
    ),
    ...connections.map((connection) => troubleOf(connection, now)),
    attention.quarantined && `${count(attention.quarantined, "item")} in quarantine`,
    findings && count(findings, "open finding"),
  ].filter(Boolean);
  return troubles.length
    ? h(
        "span",
        { class: "pulse warn" },
        "Needs attention: ",
        troubles.map((trouble, at) => [at > 0 && ", ", trouble]),
        ".",
      )
    : h("span", { class: "pulse good" }, "Nothing is stuck.");
}

function attentionTiles({ connections, attention, count_limit }) {
  const counter = (label, value, href, tone) =>
    tile(label, capped(value, count_limit), { href, tone: value ? tone : "plain" });
  const deliveries = (state) => sum(connections.map(({ backlog }) => backlog[state]));
  return tiles(
    counter("Dead deliveries", deliveries("dead"), "/deliveries?state=dead", "bad"),
    counter("Uncertain", deliveries("uncertain"), "/deliveries?state=uncertain", "warn"),
    counter("Quarantined", attention.quarantined, "/quarantine", "warn"),
    counter("Held payments", attention.holds, "/held", "busy"),
    counter("Unrouted alerts", attention.unrouted_alerts, "/alerts?routed=false", "plain"),
    counter("Overdue cases", attention.overdue_cases, "/cases?overdue=true", "warn"),
    counter("Conflicts", attention.conflicts, "/findings?kind=verdict_conflict", "warn"),
    counter("Findings", sum(Object.values(attention.findings)), "/findings", "plain"),
  );
}

function findingsCard({ attention, count_limit }) {
  const kinds = Object.entries(attention.findings);
  return (
    kinds.length > 0 &&
    card(
      "Open findings",
      table(
        kinds,
        {
          Kind: ([kind]) => h("a", { href: address("/findings", { kind }) }, words(kind)),
          "Open#": ([, open]) => capped(open, count_limit),
        },
        null,
        ([kind]) => kind,
      ),
    )
  );
}
