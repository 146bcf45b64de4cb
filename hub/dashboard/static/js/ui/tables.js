// The tables of records that several pages show.

import { h } from "../dom.js";
import { aboutWhom, clip, money, words } from "../format.js";
import { badge, exactly, linkTo, score, twoLines, when } from "./parts.js";
import { table } from "./table.js";
import { verdictBadge } from "./verdicts.js";

/** A longer id is left out of a list, since a part of one finds nothing. */
const LONGEST_ID = 32;

export const alertTitle = (alert) => alert.title || alert.reasons[0]?.text || `${words(alert.kind)} alert`;

export const caseTitle = (held) =>
  held.title || [`${words(held.kind)} case`, aboutWhom(held, held.subject)].filter(Boolean).join(" on ");

/** Whom a record is about, with a link if that is a known customer. */
export const subjectLink = (record, subject) =>
  linkTo("actor", record.customers.find((each) => each.is_subject)?.id, aboutWhom(record, subject));

export const primarySubject = (alert) => alert.subjects.find((subject) => subject.role === "primary");

export const alertTable = (alerts, whenEmpty, { brief = false } = {}) =>
  table(
    alerts,
    {
      Alert: (alert) =>
        twoLines(
          linkTo("alert", alert.id, clip(alertTitle(alert), 80)),
          alert.source_id.length > LONGEST_ID ? alert.source : `${alert.source} · ${alert.source_id}`,
        ),
      Subject: !brief && ((alert) => subjectLink(alert, primarySubject(alert))),
      Kind: !brief && ((alert) => words(alert.kind)),
      Score: (alert) => score(alert.score),
      Standing: (alert) => verdictBadge(alert.verdict) ?? badge(alert.routing === "routed" ? "open" : alert.routing),
      Received: (alert) => when(alert.created_at),
    },
    whenEmpty,
  );

/** One side of a payment, by the name on it or else by its customer's. */
export function party({ customers }, { name, actor_id, account_number }) {
  const known = customers.find((each) => each.source_id === actor_id);
  const who = linkTo("actor", known?.id, name ?? known?.name);
  return who ? twoLines(who, account_number) : account_number;
}

export const paymentTable = (payments, whenEmpty) =>
  table(
    payments,
    {
      Payment: (payment) =>
        twoLines(
          linkTo("transaction", payment.id, payment.source_id.length > LONGEST_ID ? "Payment" : payment.source_id),
          exactly(payment.occurred_at),
        ),
      From: (payment) => party(payment, payment.debtor),
      To: (payment) => party(payment, payment.creditor),
      "Amount#": (payment) => money(payment.amount),
    },
    whenEmpty,
    (payment) => payment.source_id,
  );

export const caseTable = (cases, whenEmpty, { brief = false } = {}) =>
  table(
    cases,
    {
      Case: (held) => linkTo("case", held.id, clip(held.title || `${words(held.kind)} case`, 80)),
      Subject: !brief && ((held) => subjectLink(held, held.subject)),
      "Case manager": (held) => held.connection && twoLines(held.connection, held.external_ids[held.connection]),
      "Alerts#": (held) => held.alert_ids.length,
      Standing: (held) => verdictBadge(held.verdict) ?? badge(held.state === "abandoned" ? held.state : held.status),
      Opened: (held) => when(held.created_at),
    },
    whenEmpty,
  );

export const accountTable = (accounts, whenEmpty) =>
  table(
    accounts,
    {
      Account: (each) => twoLines(linkTo("account", each.id, each.account_number ?? each.source_id), each.name),
      Holders: (each) => each.customers.map((holder) => holder.name).join(", "),
      Currency: (each) => each.currency,
      Status: (each) => badge(each.status),
    },
    whenEmpty,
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
