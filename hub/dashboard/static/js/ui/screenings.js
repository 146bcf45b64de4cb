// A screening as a person reads it: what was screened, and why it is held.

import { get } from "../api.js";
import { actorName, clip, money, words } from "../format.js";
import { badge, lines, linkTo, twoLines, when } from "./parts.js";
import { getRelated } from "./record.js";
import { table } from "./table.js";
import { alertTitle } from "./tables.js";
import { decisionAction } from "./verdicts.js";

const DECISIONS = { hold: "Held", block: "Blocked", release: "Released" };
const REASONS = {
  hit: (name) => `A hit at ${name}`,
  fault: (name) => `The rule ${name} could not be evaluated`,
  verdict: () => "A verdict",
  rule: (name) => `The rule ${name}`,
  missing: (name) => `No answer from ${name}`,
  unread: (field) => `Nobody read the ${field.replace(/[._]/g, " ")}`,
  blocked_before: () => "This customer was blocked before",
};

export const recordPath = ({ record_type, record_id }) => `/v1/${record_type}s/${record_id}`;

export async function described(screening) {
  const holding = screening.reasons.filter(({ kind }) => kind === "alert").map(({ about }) => about);
  const [record, alerts] = await Promise.all([get(recordPath(screening)), getRelated("alerts", holding)]);
  return describedBy(screening, record, alerts);
}

/** The screening with a `title` and `parties` that tell what was screened, and the `alerts` that hold it. */
export function describedBy(screening, record, alerts) {
  if (screening.record_type === "actor") return { ...screening, alerts, title: actorName(record) || record.source_id };
  const parties = [record.debtor, record.creditor].map((party) => party.name ?? party.account_number ?? "Unknown");
  return { ...screening, alerts, title: money(record.amount), parties: parties.join(" → ") };
}

export const decisionBadge = ({ decision }) => badge(decision, DECISIONS[decision]);

function hitInWords(alert) {
  const [match, ...others] = alert?.matches ?? [];
  if (!match) return alert ? alertTitle(alert) : "An alert";
  const entry = match.entry_name ?? match.screened_value ?? (match.entry_id ? `Entry ${match.entry_id}` : "A name");
  return `${entry} on ${match.list_name ?? "a list"}${others.length ? `, and ${others.length} more` : ""}`;
}

export const reasonLines = ({ reasons, alerts }) =>
  reasons.length > 0 &&
  lines(
    reasons.map(({ kind, about }) =>
      kind === "alert"
        ? linkTo("alert", about, clip(hitInWords(alerts.find(({ id }) => id === about)), 120))
        : (REASONS[kind]?.(about) ?? `${words(kind)}: ${about}`),
    ),
  );

export const screeningTable = (screenings, whenEmpty, { brief = false } = {}) =>
  table(
    screenings,
    {
      Screened: (each) => twoLines(linkTo("screening", each.id, each.title), brief ? each.parties : each.source_id),
      Parties: !brief && ((each) => each.parties),
      Why: reasonLines,
      Decision: (each) => twoLines(decisionBadge(each), when(each.decided_at)),
      Actions: !brief && decisionAction,
    },
    whenEmpty,
  );
