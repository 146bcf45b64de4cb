// The tables of records that several pages show.

import { h } from "../dom.js";
import { clip, money, shortId, subjectName, words } from "../format.js";
import { badge, exactly, linkTo, score, twoLines, when } from "./parts.js";
import { table } from "./table.js";
import { verdictBadge } from "./verdicts.js";

export const alertTitle = (alert) => alert.title || alert.reasons[0]?.text || `${words(alert.kind)} alert`;

export const caseTitle = (held) => held.title || `Case ${shortId(held.id)}`;

const primarySubject = (alert) => alert.subjects.find((subject) => subject.role === "primary");

export const alertTable = (alerts, whenEmpty, { brief = false } = {}) =>
  table(
    alerts,
    {
      Alert: (alert) =>
        twoLines(
          linkTo("alert", alert.id, clip(alertTitle(alert), 80)),
          `${alert.source} · ${clip(alert.source_id, 28)}`,
        ),
      Subject: !brief && ((alert) => subjectName(primarySubject(alert))),
      Kind: !brief && ((alert) => words(alert.kind)),
      Score: (alert) => score(alert.score),
      Standing: (alert) => verdictBadge(alert.verdict) ?? badge(alert.routing === "routed" ? "open" : alert.routing),
      Received: (alert) => when(alert.created_at),
    },
    whenEmpty,
  );

const party = ({ name, account_number }) => (name ? twoLines(name, account_number) : account_number);

export const paymentTable = (payments, whenEmpty) =>
  table(
    payments,
    {
      Payment: (payment) =>
        twoLines(linkTo("transaction", payment.id, clip(payment.source_id, 24)), exactly(payment.occurred_at)),
      From: (payment) => party(payment.debtor),
      To: (payment) => party(payment.creditor),
      "Amount#": (payment) => money(payment.amount),
    },
    whenEmpty,
    (payment) => payment.source_id,
  );

export const matchTable = (matches) =>
  table(matches, {
    "List entry": (match) =>
      twoLines(match.entry_name ?? match.entry_id, [match.list_name, match.category].filter(Boolean).join(" · ")),
    Resembles: (match) => twoLines(match.screened_value, match.screened_field),
    Score: (match) => score(match.score),
  });

/** For a table that shows only the first of many. */
export const firstOf = (shown, all) => all > shown && h("small", null, `The first ${shown} of ${all}`);
