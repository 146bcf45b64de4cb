import { get, may, post } from "../api.js";
import { h } from "../dom.js";
import { clip, subjectName, words } from "../format.js";
import { askingAction } from "../ui/actions.js";
import { input, periodFields, select } from "../ui/fields.js";
import { networkCard } from "../ui/network.js";
import {
  apiLink,
  badge,
  card,
  code,
  columns,
  empty,
  exactly,
  facts,
  heading,
  lines,
  linkTo,
  outsideLink,
  score,
} from "../ui/parts.js";
import { MOST_RELATED, getRelated, identityCard, warnings } from "../ui/record.js";
import { PAGE_SIZE, isFiltered, listing, table } from "../ui/table.js";
import {
  alertTable,
  alertTitle,
  firstOf,
  matchTable,
  paymentTable,
  primarySubject,
  subjectLink,
} from "../ui/tables.js";
import { timelineCard } from "../ui/timeline.js";
import { OUTCOMES, verdictAction, verdictBadge, verdictCard } from "../ui/verdicts.js";

const KINDS = [
  "transaction_monitoring",
  "fraud",
  "scam",
  "mule",
  "mule_network",
  "transaction_screening",
  "customer_screening",
  "kyc",
];

export async function alertsPage({ query }) {
  const { items, next } = await get("/v1/alerts", { limit: PAGE_SIZE, ...query });
  const fields = [
    select("Kind", "kind", KINDS, { value: query.kind }),
    select("Decided", "decided", { true: "Yes", false: "No" }, { value: query.decided }),
    select("Outcome", "outcome", OUTCOMES, { value: query.outcome }),
    select("Routed", "routed", { true: "Yes", false: "No" }, { value: query.routed }),
    input("Source", "source", { value: query.source }),
    input("Least score", "min_score", { value: query.min_score, type: "number", min: 0, max: 1, step: "any" }),
    periodFields(query),
  ];
  const none = isFiltered(query)
    ? empty("No alert matches these filters")
    : empty("No alerts yet", "They appear here as vendors push them, as the hub polls them, or through the API.");
  return [
    heading("Alerts", { below: "From every source, newest first." }),
    listing(fields, alertTable(items, none), next),
  ];
}

export async function alertPage({ id }) {
  const path = `/v1/alerts/${id}`;
  const alert = await get(path);
  const [timeline, network, payments] = await Promise.all([
    timelineCard(path),
    networkCard(alert),
    paymentsCard(alert),
  ]);
  return [
    heading(clip(alertTitle(alert), 160), {
      tab: "Alert",
      above: h("a", { href: "/alerts" }, "Alerts"),
      below: [verdictBadge(alert.verdict), badge(alert.routing), `${words(alert.kind)} alert from ${alert.source}`],
      tools: [
        apiLink(path),
        alert.routing !== "shadow" && rerouteAction(path),
        verdictAction(path, { holdsPayment: alert.kind === "transaction_screening" }),
      ],
    }),
    warnings(alert),
    network,
    columns(
      [
        timeline,
        reasonsCard(alert),
        alert.matches.length > 0 && card("List matches", matchTable(alert.matches)),
        payments,
      ],
      [
        verdictCard(alert.verdict),
        summaryCard(alert),
        alert.subjects.length > 0 && subjectsCard(alert),
        identityCard(alert),
      ],
    ),
  ];
}

function rerouteAction(path) {
  const dialog = {
    title: "Route this alert again?",
    text: "Today's routes see it afresh. It goes only where it has not been yet.",
  };
  return (
    may("operate") &&
    askingAction("Route again", dialog, async () => {
      const { changed, refusals } = await post(`${path}/reroute`);
      return changed ? "It is on its way somewhere new." : (refusals[0]?.reason ?? "No route takes it anywhere new.");
    })
  );
}

const summaryCard = (alert) =>
  card(
    "Alert",
    facts({
      About: subjectLink(alert, primarySubject(alert)),
      Kind: words(alert.kind),
      Score: score(alert.score),
      Raised: exactly(alert.raised_at),
      Cases: lines(alert.case_ids.map((id, at) => linkTo("case", id, at ? `Later case ${at}` : "Its case"))),
      "Part of": alert.part_of && h("a", { href: `/search?q=${encodeURIComponent(alert.part_of)}` }, "A wider alert"),
      "At its source": outsideLink(alert.url, "Open"),
    }),
  );

const reasonsCard = ({ reasons }) =>
  reasons.length > 0 &&
  card(
    "Why it was raised",
    table(reasons, {
      Reason: (reason) => reason.text,
      Code: reasons.some((reason) => reason.code) && ((reason) => code(reason.code)),
      "Weight#": reasons.some((reason) => reason.weight != null) && ((reason) => reason.weight),
    }),
  );

function subjectsCard({ subjects, linked, customers }) {
  const describe = (subject) => {
    const account = subject.account_number ?? subject.account_id;
    const actor =
      customers.find((each) => each.source_id === subject.actor_id)?.name ?? subject.name ?? subject.actor_id;
    const accountId = linked.accounts[subject.account_id];
    return [
      h("div", null, linkTo("actor", linked.actors[subject.actor_id], actor)),
      h("div", null, linkTo("account", accountId, account)),
    ];
  };
  const shown = subjects.filter(subjectName).slice(0, MOST_RELATED);
  const list = table(shown, { Who: describe, Role: (subject) => words(subject.role) });
  return card("Subjects", list, firstOf(MOST_RELATED, subjects.length));
}

async function paymentsCard({ transactions, linked }) {
  if (!transactions.length) return null;
  const held = Object.values(linked.transactions);
  const missing = transactions.filter((sourceId) => !Object.hasOwn(linked.transactions, sourceId));
  return card(
    "Payments",
    [
      paymentTable(await getRelated("transactions", held)),
      missing.length > 0 && h("p", { class: "none" }, `Named, but not received yet: ${clip(missing.join(", "), 400)}`),
    ],
    firstOf(MOST_RELATED, held.length),
  );
}
