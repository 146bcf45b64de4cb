// Customers, accounts and payments: where a search or an alert leads.

import { address, get } from "../api.js";
import { h } from "../dom.js";
import { actorName, money, words } from "../format.js";
import { apiLink, badge, card, code, columns, empty, exactly, facts, heading, lines } from "../ui/parts.js";
import { MOST_RELATED, identityCard, warnings } from "../ui/record.js";
import { alertTable } from "../ui/tables.js";
import { timelineCard } from "../ui/timeline.js";
import { verdictCard } from "../ui/verdicts.js";

const recordPage =
  (type, name, titleOf, factsOf) =>
  async ({ id }) => {
    const path = `/v1/${type}s/${id}`;
    const record = await get(path);
    const [timeline, alerts] = await Promise.all([
      timelineCard(path),
      get("/v1/alerts", { [`${type}_id`]: record.id, limit: MOST_RELATED }),
    ]);
    const all = alerts.next && linkToAlerts(type, record);
    return [
      heading(titleOf(record) || record.source_id, { tab: name, above: name, tools: apiLink(path) }),
      warnings(record),
      columns(
        [card("Alerts", alertTable(alerts.items, empty("No alert names it"), { brief: true }), all), timeline],
        [
          verdictCard(record.verdict),
          card(name, facts({ Status: badge(record.status), ...factsOf(record) })),
          identityCard(record),
        ],
      ),
    ];
  };

const linkToAlerts = (type, record) =>
  h("a", { href: address("/alerts", { [`${type}_id`]: record.id }) }, "All of them");

export const actorPage = recordPage("actor", "Customer", actorName, (actor) => ({
  Kind: actor.kind && words(actor.kind),
  "Other names": lines(actor.other_names),
  Born: actor.birth_date,
  Country: actor.country,
  Nationalities: actor.nationalities.join(", "),
  "Customer since": actor.customer_since,
  Risk: lines(actor.risk_assessments.map(({ type, rating }) => `${words(type)}: ${rating}`)),
}));

export const accountPage = recordPage(
  "account",
  "Account",
  (account) => account.account_number,
  (account) => ({
    Name: account.name,
    Kind: account.kind && words(account.kind),
    Currency: account.currency,
    Bank: account.bic ?? account.bank_code,
    Opened: account.opened_on,
    Holders: lines(
      account.holders.map(({ actor_id }) => h("a", { href: address("/search", { q: actor_id }) }, actor_id)),
    ),
  }),
);

const party = ({ name, account_number }) => lines([name, account_number].filter(Boolean));

export const transactionPage = recordPage(
  "transaction",
  "Payment",
  (payment) => money(payment.amount),
  (payment) => ({
    From: party(payment.debtor),
    To: party(payment.creditor),
    Time: exactly(payment.occurred_at),
    Scheme: payment.scheme,
    Remittance: payment.remittance,
    UETR: code(payment.uetr),
  }),
);
