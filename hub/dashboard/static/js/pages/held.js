// Payments and customers that screening holds, and the word that frees or stops them.

import { get } from "../api.js";
import { h } from "../dom.js";
import { clip } from "../format.js";
import { input, periodFields, select } from "../ui/fields.js";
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
  linkTo,
  score,
  twoLines,
} from "../ui/parts.js";
import { MOST_RELATED, getRelated } from "../ui/record.js";
import { decisionBadge, described, reasonLines, recordPath, screeningTable } from "../ui/screenings.js";
import { listing, table } from "../ui/table.js";
import { alertTable } from "../ui/tables.js";
import { timelineCard } from "../ui/timeline.js";
import { decisionAction } from "../ui/verdicts.js";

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
    periodFields(query),
  ];
  const list = screeningTable(
    await Promise.all(items.map(described)),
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
