// The evidence on a case or a customer, as one page that prints well. Its times are exact, and nothing is folded away.

import { get, session } from "../api.js";
import { h } from "../dom.js";
import { aboutWhom, actorName, count, money, noun, words } from "../format.js";
import { block, card, code, exactly, facts, heading, lines, pathOf, twoLines } from "../ui/parts.js";
import { identityCard } from "../ui/record.js";
import { decisionBadge, describedBy, reasonLines } from "../ui/screenings.js";
import { table } from "../ui/table.js";
import { accountTable, alertTitle, caseTitle, party, primarySubject } from "../ui/tables.js";
import { verdictBadge } from "../ui/verdicts.js";
import { customerFacts } from "./customers.js";

const LONGEST_MESSAGE = 20_000;
const OMITTED = { purged: "It has been purged.", file: "It was a file.", size: "It is left out for its size." };

const section = (title, rows, columns, keyOf) =>
  rows?.length > 0 && card(`${title} (${rows.length})`, table(rows, columns, null, keyOf));

export const evidencePage =
  (type) =>
  async ({ id }) => {
    const path = `/v1/${type}s/${id}/evidence`;
    const evidence = await get(path);
    const subject = evidence[type];
    const title = type === "case" ? caseTitle(subject) : actorName(subject) || subject.source_id;
    const cases = evidence.cases ?? [subject];
    const records = new Map([...evidence.actors, ...evidence.transactions].map((each) => [each.id, each]));
    const titles = new Map([
      ...evidence.alerts.map((each) => [each.id, alertTitle(each)]),
      ...cases.map((each) => [each.id, caseTitle(each)]),
      ...evidence.transactions.map((each) => [each.id, `Payment ${each.source_id}`]),
    ]);
    const screenings = evidence.screenings?.map((each) =>
      describedBy(each, records.get(each.record_id), evidence.alerts),
    );
    return [
      heading(`Evidence: ${title}`, {
        tab: `Evidence on a ${noun(type)}`,
        above: h("a", { href: pathOf(type, id) }, words(noun(type))),
        below: [
          `Exported from ${session.me.institution_name} on `,
          exactly(evidence.exported_at),
          `, with times in ${Intl.DateTimeFormat().resolvedOptions().timeZone}.`,
        ],
        tools: [
          h("a", { class: "button", href: path, download: "evidence.json" }, "Download JSON"),
          h("button", { class: "primary", onclick: () => print() }, "Print"),
        ],
      }),
      evidence.truncated && h("p", { class: "notice warn" }, "There are older records than these."),
      identityCard(subject),
      evidence.actors.map((actor) => card(`Customer ${actorName(actor) || actor.source_id}`, customerFacts(actor))),
      evidence.accounts.length > 0 && card(`Accounts (${evidence.accounts.length})`, accountTable(evidence.accounts)),
      section("Cases", cases, CASES),
      section("Alerts", evidence.alerts, ALERTS),
      section("Verdicts", evidence.verdicts, verdictColumns(titles, evidence.people)),
      section("Payments", evidence.transactions, PAYMENTS),
      section("Screenings", screenings, SCREENINGS),
      section("Alerts about others", evidence.other_alerts, OTHER_ALERTS),
      section("Findings", evidence.findings, FINDINGS),
      section("Deliveries", evidence.deliveries, deliveryColumns(titles)),
      evidence.messages.length > 0 && card(`Messages (${evidence.messages.length})`, evidence.messages.map(message)),
      h("small", null, "Earlier versions, routing decisions and original payment messages are in the JSON."),
    ];
  };

const CASES = {
  Case: (held) => twoLines(caseTitle(held), held.id),
  "Case manager": (held) => held.connection && twoLines(held.connection, held.external_ids[held.connection]),
  State: (held) => [words(held.state), " ", verdictBadge(held.verdict)],
  Opened: (held) => exactly(held.created_at),
};

const ALERTS = {
  Alert: (alert) => twoLines(alertTitle(alert), `${alert.source} · ${alert.source_id}`),
  About: (alert) => aboutWhom(alert, primarySubject(alert)),
  Why: ({ reasons, matches }) =>
    lines([
      ...reasons.map(({ text }) => text),
      ...matches.map((each) => `${each.entry_name ?? "An entry"} on ${each.list_name ?? "a list"}`),
    ]),
  "Score#": (alert) => alert.score?.toFixed(2),
  Verdict: (alert) => verdictBadge(alert.verdict),
  Received: (alert) => exactly(alert.created_at),
};

const OTHER_ALERTS = {
  Alert: (alert) => twoLines(`${alert.source} · ${alert.source_id}`, alert.id),
  Why: ({ why }) =>
    why === "named" ? "It names this customer or their payment." : "It was about this customer until it was corrected.",
  "Taken out of": (alert) => lines(alert.left_case_ids),
  Received: (alert) => exactly(alert.created_at),
};

const FINDINGS = {
  Finding: (each) => twoLines(words(each.kind), each.summary),
  State: (each) => words(each.state),
  Raised: (each) => exactly(each.created_at),
};

const PAYMENTS = {
  Payment: (each) => twoLines(each.source_id, exactly(each.occurred_at)),
  From: (each) => party(each, each.debtor),
  To: (each) => party(each, each.creditor),
  Remittance: (each) => each.remittance,
  "Amount#": (each) => money(each.amount),
};

const SCREENINGS = {
  Screened: (each) => twoLines(each.title, each.parties),
  Answers: ({ answers }) => lines(answers.map(({ name, status }) => `${name}: ${status}`)),
  Why: reasonLines,
  Decision: (each) => twoLines(decisionBadge(each), exactly(each.decided_at)),
};

const verdictColumns = (titles, people) => ({
  On: (each) => titles.get(each.alert_id ?? each.case_id) ?? "A screening",
  Outcome: (each) => twoLines(verdictBadge(each), each.typology && words(each.typology)),
  By: (each) =>
    twoLines(
      new Map(Object.entries(people)).get(each.decided_by) ?? each.decided_by,
      each.connection ?? "Through the API",
    ),
  Note: (each) => each.note,
  Decided: (each) => exactly(each.decided_at),
});

const deliveryColumns = (titles) => ({
  What: (each) => twoLines(words(each.event_type ?? each.kind), titles.get(each.record_id)),
  To: (each) => each.connection,
  State: (each) => twoLines(words(each.state), each.note),
  "Attempts#": (each) => each.attempts,
  Finished: (each) => exactly(each.finished_at),
});

const message = ({ id, source, received_at, size, body, omitted }) =>
  h(
    "div",
    { class: "entry", "data-key": id },
    h(
      "p",
      null,
      h("strong", null, `From ${source}`),
      " on ",
      exactly(received_at),
      `, ${count(size, "byte")} `,
      code(id),
    ),
    body === null || body.length > LONGEST_MESSAGE
      ? h("p", { class: "none" }, OMITTED[omitted] ?? "It is too long to print, and is in the JSON.")
      : block(body, "The message"),
  );
