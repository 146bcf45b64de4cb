// Payments and customers that screening holds, and the word that frees or stops them.

import { get } from "../api.js";
import { h } from "../dom.js";
import { actorName, clip, money, words } from "../format.js";
import { input, select } from "../ui/fields.js";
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
  score,
  twoLines,
  when,
} from "../ui/parts.js";
import { MOST_RELATED, getRelated } from "../ui/record.js";
import { listing, table } from "../ui/table.js";
import { alertTable } from "../ui/tables.js";
import { timelineCard } from "../ui/timeline.js";
import { decisionAction } from "../ui/verdicts.js";

const DECISIONS = { hold: "Held", block: "Blocked", release: "Released" };

const recordPath = ({ record_type, record_id }) => `/v1/${record_type}s/${record_id}`;

/** The screening with a `title` and `parties` that tell a person what was screened. */
async function described(screening) {
  const record = await get(recordPath(screening));
  if (screening.record_type === "actor") return { ...screening, title: actorName(record) || record.source_id };
  const parties = [record.debtor, record.creditor].map((party) => party.name ?? party.account_number ?? "Unknown");
  return { ...screening, title: money(record.amount), parties: parties.join(" → ") };
}

const decisionBadge = ({ decision }) => badge(decision, DECISIONS[decision]);

const reasonLines = ({ reasons }) =>
  reasons.length > 0 &&
  lines(
    reasons.map(({ kind, about }) =>
      kind === "alert" ? linkTo("alert", about) : kind === "verdict" ? "A verdict" : `${words(kind)}: ${about}`,
    ),
  );

export async function heldPage({ query }) {
  const { items, next } = await get("/v1/screenings", { limit: MOST_RELATED, decision: "hold", ...query });
  const fields = [
    select("Decision", "decision", { block: "Blocked", release: "Released" }, { value: query.decision, blank: "Held" }),
    select(
      "For longer than",
      "older_than_seconds",
      { 3600: "An hour", 86400: "A day" },
      { value: query.older_than_seconds },
    ),
    input("Policy", "policy", { value: query.policy }),
  ];
  const list = table(
    await Promise.all(items.map(described)),
    {
      Screened: (each) => twoLines(linkTo("screening", each.id, each.title), clip(each.source_id, 28)),
      Parties: (each) => each.parties,
      Why: reasonLines,
      Decision: (each) => twoLines(decisionBadge(each), when(each.decided_at)),
      Actions: decisionAction,
    },
    empty("Nothing here", "A payment is held when a vendor has a hit, a rule says so, or an answer is missing."),
  );
  return [
    heading("Held payments", { below: "What screening has stopped, until someone decides." }),
    listing(fields, list, next),
  ];
}

export async function screeningPage({ id }) {
  const path = `/v1/screenings/${id}`;
  const screening = await described(await get(path));
  const [timeline, alerts] = await Promise.all([
    timelineCard(recordPath(screening)),
    getRelated("alerts", screening.alert_ids),
  ]);
  const answers = table(
    screening.answers,
    {
      Vendor: (answer) =>
        twoLines(linkTo("delivery", answer.delivery_id, answer.service), answer.shadow && "In shadow"),
      Answer: (answer) => twoLines(badge(answer.status), answer.note ?? clip(answer.reasons.join("; "), 200)),
      Score: (answer) => score(answer.score),
      "Took#": (answer) => answer.ms !== null && `${answer.ms} ms`,
    },
    empty("No vendor has been asked"),
    (answer) => answer.service,
  );
  return [
    heading(screening.title, {
      tab: "Screening",
      above: h("a", { href: "/held" }, "Held payments"),
      below: [decisionBadge(screening), screening.parties],
      tools: [apiLink(path), decisionAction(screening)],
    }),
    columns(
      [
        card("Answers", answers),
        alerts.length > 0 && card("Alerts", alertTable(alerts, null, { brief: true })),
        timeline,
      ],
      card(
        "Screening",
        facts({
          Why: reasonLines(screening),
          Record: linkTo(screening.record_type, screening.record_id, screening.source_id),
          Policy: screening.policy,
          Rule: screening.rule,
          Asked: exactly(screening.created_at),
          Decided: exactly(screening.decided_at),
          "Hub id": code(screening.id),
        }),
      ),
    ),
  ];
}
