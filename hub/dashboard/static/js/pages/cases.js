import { get } from "../api.js";
import { h } from "../dom.js";
import { clip, words } from "../format.js";
import { input, periodFields, select } from "../ui/fields.js";
import { networkCard } from "../ui/network.js";
import { apiLink, badge, card, code, columns, empty, facts, heading, linkTo, when } from "../ui/parts.js";
import { MOST_RELATED, evidenceLink, getRelated, identityCard, warnings } from "../ui/record.js";
import { PAGE_SIZE, isFiltered, listing } from "../ui/table.js";
import { alertTable, caseTable, caseTitle, firstOf, subjectLink } from "../ui/tables.js";
import { timelineCard } from "../ui/timeline.js";
import { OUTCOMES, verdictAction, verdictBadge, verdictCard } from "../ui/verdicts.js";

const KINDS = ["monitoring", "transaction_screening", "customer_screening", "kyc"];

export async function casesPage({ query }) {
  const { items, next } = await get("/v1/cases", { limit: PAGE_SIZE, ...query });
  const fields = [
    select("Status", "status", ["open", "closed"], { value: query.status }),
    select("Kind", "kind", KINDS, { value: query.kind }),
    select("Outcome", "outcome", OUTCOMES, { value: query.outcome }),
    select("Overdue", "overdue", { true: "Yes", false: "No" }, { value: query.overdue }),
    input("Case manager", "connection", { value: query.connection }),
    periodFields(query),
  ];
  const none = isFiltered(query)
    ? empty("No case matches these filters")
    : empty("No cases yet", "A case opens when a route sends an alert to a case manager.");
  return [
    heading("Cases", { below: "Alerts about one subject, as the case managers hold them." }),
    listing(fields, caseTable(items, none), next),
  ];
}

export async function casePage({ id }) {
  const path = `/v1/cases/${id}`;
  const held = await get(path);
  const [timeline, alerts] = await Promise.all([timelineCard(path), getRelated("alerts", held.alert_ids)]);
  const widest = alerts.toSorted((a, b) => paymentsInNetwork(b) - paymentsInNetwork(a))[0];
  return [
    heading(clip(caseTitle(held), 160), {
      tab: "Case",
      above: h("a", { href: "/cases" }, "Cases"),
      below: [
        verdictBadge(held.verdict),
        badge(held.state === "reopened" ? held.state : held.status),
        `${words(held.kind)} case`,
        held.connection && ` at ${held.connection}`,
      ],
      tools: [
        apiLink(path),
        evidenceLink("case", id),
        held.state !== "abandoned" && verdictAction(path, { holdsPayment: held.kind === "transaction_screening" }),
      ],
    }),
    warnings(held),
    widest && (await networkCard(widest)),
    columns(
      [
        card(
          "Alerts",
          alertTable(alerts, empty("No alerts in this case"), { brief: true }),
          firstOf(MOST_RELATED, held.alert_ids.length),
        ),
        timeline,
      ],
      [verdictCard(held.verdict), summaryCard(held), commentsCard(held), identityCard(held)],
    ),
  ];
}

const paymentsInNetwork = (alert) => alert.network?.transactions.length ?? 0;

const summaryCard = (held) =>
  card(
    "Case",
    facts({
      Subject: subjectLink(held, held.subject),
      Status: [words(held.state), " ", code(held.status_code)],
      Assignee: held.assignee,
      Follows: held.follows && linkTo("case", held.follows, "An earlier case"),
      Description: held.description,
    }),
  );

const commentsCard = ({ comments }) =>
  comments.length > 0 &&
  card(
    "Comments",
    comments.map(({ text, author, at }) => h("p", null, text, "\n", h("small", null, author, " ", when(at)))),
  );
