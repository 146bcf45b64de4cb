// The supervisor's view across institutions.

import { address, get } from "../api.js";
import { h } from "../dom.js";
import { clip, count, duration, number, subjectName, sum, words } from "../format.js";
import { askingAction, posting } from "../ui/actions.js";
import { input } from "../ui/fields.js";
import { badge, card, chips, code, empty, heading, lines, score, tile, tiles, twoLines, when } from "../ui/parts.js";
import { PAGE_SIZE, table } from "../ui/table.js";
import { alertTitle } from "../ui/tables.js";

const DIMENSIONS = ["institution", "vendor", "typology"];

export async function supervisionPage({ query: { by = "institution", accounts_cursor, unassigned_cursor } }) {
  const [figures, accounts, unassigned] = await Promise.all([
    get("/v1/supervision/statistics", { by }),
    get("/v1/supervision/accounts", { limit: PAGE_SIZE, cursor: accounts_cursor }),
    get("/v1/supervision/unassigned", { limit: PAGE_SIZE, cursor: unassigned_cursor }),
  ]);
  const total = (name) => sum(figures.items.map((group) => group[name]));
  const view = (dimension, more) => address("/supervision", { by: dimension, ...more });
  const views = Object.fromEntries(DIMENSIONS.map((dimension) => [`By ${dimension}`, view(dimension)]));
  const more = (name, cursor) => cursor && h("a", { href: view(by, { [name]: cursor }) }, "More");
  const download = h("a", { class: "button", href: "/v1/supervision/statistics.csv", download: true }, "Download CSV");
  return [
    heading("Supervision", { below: "Across all institutions on this hub.", tools: download }),
    tiles(
      tile("Alerts", number(total("alerts"))),
      tile("Undecided", number(total("undecided"))),
      tile("Suspicious", number(total("suspicious"))),
      tile("Open cases", number(total("open_cases"))),
      tile("Overdue cases", number(total("overdue_cases")), { tone: total("overdue_cases") ? "warn" : "plain" }),
    ),
    card("Alerts and outcomes", figureTable(figures.items, by), chips("Grouping", views, view(by))),
    card(
      "Accounts flagged at several institutions",
      accountTable(accounts.items),
      more("accounts_cursor", accounts.next),
    ),
    card("Alerts with no known owner", unassignedTable(unassigned.items), more("unassigned_cursor", unassigned.next)),
  ];
}

const figure =
  (name, write = number) =>
  (group) =>
    group[name] !== null && write(group[name]);

const figureTable = (groups, by) =>
  table(
    groups,
    {
      [words(by)]: (group) => h("strong", null, group[by] ?? "None"),
      "Alerts#": figure("alerts"),
      "Undecided#": figure("undecided"),
      "Suspicious#": figure("suspicious"),
      "Cleared#": figure("not_suspicious"),
      "Inconclusive#": figure("inconclusive"),
      "Median to verdict#": figure("median_seconds_to_verdict", duration),
      "90% within#": figure("p90_seconds_to_verdict", duration),
      "Overdue#": figure("overdue_cases"),
    },
    empty("No alerts yet"),
    (group) => group[by],
  );

const flags = ({ institution, alerts, suspicious, last_alert_at }) => [
  h("strong", null, institution),
  ` ${count(alerts, "alert")}, the last `,
  when(last_alert_at),
  " ",
  suspicious > 0 && badge("suspicious", `${suspicious} suspicious`),
];

const accountTable = (accounts) =>
  table(
    accounts,
    {
      Account: (account) => code(account.account_number),
      "Flagged at": (account) => lines(account.institutions.map(flags)),
    },
    empty("None", "No account is named in alerts at more than one institution."),
    (account) => account.account_number,
  );

const unassignedTable = (waiting) =>
  table(
    waiting,
    {
      Alert: ({ alert, connection }) =>
        twoLines(clip(alertTitle(alert), 80), `${connection} · ${clip(alert.source_id, 28)}`),
      Subject: ({
        alert: {
          subjects: [first],
        },
      }) => first && twoLines(subjectName(first), first.bank),
      Score: ({ alert }) => score(alert.score),
      Received: (each) => when(each.created_at),
      Actions: assignAction,
    },
    empty("None", "Every alert of a shared connection has found its institution."),
  );

function assignAction({ id, alert }) {
  const dialog = {
    title: "Hand this alert to an institution",
    text: "The institution will see it and its later copies, and its routes will act on it.",
    fields: () => [
      input("Institution's id", "institution", { required: true }),
      alert.kind === "mule_network" && input("Its accounts in the network, with commas between", "accounts"),
    ],
  };
  const assign = posting(`/v1/supervision/unassigned/${id}/assign`, "The alert is handed over.");
  return askingAction("Assign", dialog, ({ institution, accounts }) =>
    assign({ institution, accounts: accounts?.split(",").map((account) => account.trim()) }),
  );
}
