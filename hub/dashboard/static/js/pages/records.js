// Accounts and payments: where a search or an alert leads.

import { address, get } from "../api.js";
import { h } from "../dom.js";
import { money, words } from "../format.js";
import { apiLink, badge, card, code, columns, empty, exactly, facts, heading, lines, linkTo } from "../ui/parts.js";
import { MOST_RELATED, identityCard, warnings } from "../ui/record.js";
import { alertTable, party } from "../ui/tables.js";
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
      account.holders.map(({ actor_id }) => {
        const known = account.customers.find((each) => each.source_id === actor_id);
        return known ? linkTo("actor", known.id, known.name ?? actor_id) : `${actor_id}, not received yet`;
      }),
    ),
  }),
);

export const transactionPage = recordPage(
  "transaction",
  "Payment",
  (payment) => money(payment.amount),
  (payment) => ({
    From: party(payment, payment.debtor),
    To: party(payment, payment.creditor),
    Time: exactly(payment.occurred_at),
    Scheme: payment.scheme,
    Remittance: payment.remittance,
    UETR: code(payment.uetr),
  }),
);
