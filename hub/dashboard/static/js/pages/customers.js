// Customers, and one of them whole.

import { address, get } from "../api.js";
import { h } from "../dom.js";
import { actorName, words } from "../format.js";
import { input, periodFields } from "../ui/fields.js";
import { apiLink, badge, card, columns, empty, facts, heading, lines, linkTo, twoLines, when } from "../ui/parts.js";
import { MOST_RELATED, evidenceLink, identityCard, warnings } from "../ui/record.js";
import { described, screeningTable } from "../ui/screenings.js";
import { PAGE_SIZE, isFiltered, listing, table } from "../ui/table.js";
import { accountTable, alertTable, caseTable, paymentTable } from "../ui/tables.js";
import { timelineCard } from "../ui/timeline.js";

const risks = (actor) => actor.risk_assessments.map(({ type, rating }) => `${words(type)}: ${rating}`);

export async function customersPage({ query }) {
  const { items, next } = await get("/v1/actors", { limit: PAGE_SIZE, ...query });
  const fields = [
    input("Id at source", "source_id", { value: query.source_id }),
    input("Source", "source", { value: query.source }),
    periodFields(query),
  ];
  const list = table(
    items,
    {
      Customer: (each) => twoLines(linkTo("actor", each.id, actorName(each) || "No name"), each.source_id),
      Kind: (each) => each.kind && words(each.kind),
      Country: (each) => each.country,
      Risk: (each) => risks(each).join(", "),
      Source: (each) => each.source,
      Received: (each) => when(each.created_at),
    },
    isFiltered(query) ? empty("No customer matches these filters") : empty("No customers yet"),
  );
  return [
    heading("Customers", { below: "Newest first. The search box finds one by name." }),
    listing(fields, list, next),
  ];
}

export const customerFacts = (actor) =>
  facts({
    Status: badge(actor.status),
    Kind: actor.kind && words(actor.kind),
    "Other names": lines(actor.other_names),
    Born: actor.birth_date,
    Country: actor.country,
    Nationalities: actor.nationalities.join(", "),
    "Customer since": actor.customer_since,
    Risk: lines(risks(actor)),
  });

export async function customerPage({ id }) {
  const path = `/v1/actors/${id}`;
  const actor = await get(path);
  const theirs = (plural) => get(`/v1/${plural}`, { actor_id: id, limit: MOST_RELATED });
  const [timeline, alerts, cases, screenings, accounts, payments] = await Promise.all([
    timelineCard(path),
    ...["alerts", "cases", "screenings", "accounts", "transactions"].map(theirs),
  ]);
  const more = ({ next }, list) =>
    next &&
    (list
      ? h("a", { href: address(list, { actor_id: id }) }, "All of them")
      : h("small", null, `The newest ${MOST_RELATED}. The evidence has the rest.`));
  const screened = await Promise.all(screenings.items.map(described));
  return [
    heading(actorName(actor) || actor.source_id, {
      tab: "Customer",
      above: h("a", { href: "/actors" }, "Customers"),
      tools: [apiLink(path), evidenceLink("actor", id)],
    }),
    warnings(actor),
    columns(
      [
        card("Alerts", alertTable(alerts.items, empty("No alerts"), { brief: true }), more(alerts, "/alerts")),
        card("Cases", caseTable(cases.items, empty("No cases"), { brief: true }), more(cases, "/cases")),
        card("Accounts", accountTable(accounts.items, empty("No accounts")), more(accounts)),
        card("Payments", paymentTable(payments.items, empty("No payments")), more(payments)),
        card("Screenings", screeningTable(screened, empty("No screenings"), { brief: true }), more(screenings)),
      ],
      [card("Customer", customerFacts(actor)), identityCard(actor), timeline],
    ),
  ];
}
