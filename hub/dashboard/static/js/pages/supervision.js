// The supervisor's view across institutions.

import { address, get } from "../api.js";
import { h } from "../dom.js";
import { clip, count, duration, number, subjectName, sum, words } from "../format.js";
import { barChart } from "../pictures/chart.js";
import { askingAction, posting } from "../ui/actions.js";
import { healthBadge } from "../ui/connections.js";
import { input, periodFields, select } from "../ui/fields.js";
import { backlogInWords, institutionTable } from "../ui/institutions.js";
import { badge, card, chips, code, empty, heading, lines, score, tile, tiles, twoLines, when } from "../ui/parts.js";
import { PAGE_SIZE, listing, table } from "../ui/table.js";
import { alertTitle } from "../ui/tables.js";
import { TYPOLOGIES } from "../ui/verdicts.js";

const DIMENSIONS = ["institution", "vendor", "typology"];
const OUTCOMES = [
  { key: "suspicious", label: "Suspicious", tone: "bad" },
  { key: "not_suspicious", label: "Cleared", tone: "accent" },
  { key: "inconclusive", label: "Inconclusive", tone: "warn" },
  { key: "undecided", label: "Undecided", tone: "plain" },
];
const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

export async function supervisionPage({ query }) {
  const { by = "institution", accounts_cursor, unassigned_cursor, ...chosen } = query;
  const [institutions, figures, trend, accounts, unassigned] = await Promise.all([
    get("/v1/supervision/institutions"),
    get("/v1/supervision/statistics", { by, ...chosen }),
    get("/v1/supervision/trend", trendQuery(chosen)),
    get("/v1/supervision/accounts", { limit: PAGE_SIZE, cursor: accounts_cursor }),
    get("/v1/supervision/unassigned", { limit: PAGE_SIZE, cursor: unassigned_cursor }),
  ]);
  const names = Object.fromEntries(institutions.items.map(({ id, name }) => [id, name]));
  const one = institutions.items.find(({ id }) => id === chosen.institution);
  const total = (name) => sum(figures.items.map((group) => group[name]));
  const view = (dimension, more) => address("/supervision", { by: dimension, ...chosen, ...more });
  const views = Object.fromEntries(DIMENSIONS.map((dimension) => [`By ${dimension}`, view(dimension)]));
  const more = (name, cursor) => cursor && h("a", { href: view(by, { [name]: cursor }) }, "More");
  const csv = address("/v1/supervision/statistics.csv", chosen);
  const narrower = DIMENSIONS.find((each) => each !== by && !chosen[each]) ?? by;
  const groupLink = ({ [by]: value }) =>
    value
      ? h("a", { href: view(narrower, { [by]: value }) }, (by === "institution" && names[value]) || words(value))
      : "None";
  const fields = [
    select("Institution", "institution", names, { value: chosen.institution }),
    input("Vendor", "vendor", { value: chosen.vendor }),
    select("Typology", "typology", TYPOLOGIES, { value: chosen.typology }),
    periodFields(chosen),
  ];
  return [
    heading(one?.name ?? "Supervision", {
      tab: "Supervision",
      above: one && h("a", { href: "/supervision" }, "Supervision"),
      below: one ? [healthBadge(one), "Figures only: no customer's data."] : "Across all institutions on this hub.",
      tools: h("a", { class: "button", href: csv, download: true }, "Download CSV"),
    }),
    one ? card("Connections", connectionTable(one)) : card("Institutions", institutionTable(institutions.items)),
    listing(fields),
    tiles(
      tile("Alerts", number(total("alerts"))),
      tile("Undecided", number(total("undecided"))),
      tile("Suspicious", number(total("suspicious"))),
      tile("Open cases", number(total("open_cases"))),
      tile("Overdue cases", number(total("overdue_cases")), { tone: total("overdue_cases") ? "warn" : "plain" }),
    ),
    trend.items.length > 0 &&
      card(
        "Alerts over time",
        barChart(
          trend.items.map((point) => ({ ...point, at: point.since })),
          OUTCOMES,
          (at) => DAY.format(new Date(at)),
        ),
      ),
    card("Alerts and outcomes", figureTable(figures.items, by, groupLink), chips("Grouping", views, view(by))),
    !one && [
      card(
        "Accounts flagged at several institutions",
        accountTable(accounts.items, names),
        more("accounts_cursor", accounts.next),
      ),
      card(
        "Alerts with no known owner",
        unassignedTable(unassigned.items, names),
        more("unassigned_cursor", unassigned.next),
      ),
    ],
  ];
}

/** The API gives at most a hundred periods. */
function trendQuery({ since, ...chosen }) {
  const days = since ? ((chosen.until ? new Date(chosen.until) : Date.now()) - new Date(since)) / 86_400_000 : 0;
  return { ...chosen, since: days < 2900 ? since : null, step: days < 90 ? "day" : days < 600 ? "week" : "month" };
}

const connectionTable = ({ connections }) =>
  table(
    connections,
    {
      Connection: (each) => twoLines(each.name, each.adapter),
      Health: healthBadge,
      Backlog: backlogInWords,
      "Last message": (each) => when(each.last_message_at),
    },
    empty("It has no connections"),
    (each) => each.name,
  );

const figure =
  (name, write = number) =>
  (group) =>
    group[name] !== null && write(group[name]);

const figureTable = (groups, by, groupLink) =>
  table(
    groups,
    {
      [words(by)]: groupLink,
      "Alerts#": figure("alerts"),
      "Undecided#": figure("undecided"),
      "Suspicious#": figure("suspicious"),
      "Cleared#": figure("not_suspicious"),
      "Inconclusive#": figure("inconclusive"),
      "Median to verdict#": figure("median_seconds_to_verdict", duration),
      "90% within#": figure("p90_seconds_to_verdict", duration),
      "Overdue#": figure("overdue_cases"),
    },
    empty("No alerts"),
    (group) => group[by],
  );

const flags =
  (names) =>
  ({ institution, alerts, suspicious, last_alert_at }) => [
    h("strong", null, names[institution] ?? institution),
    ` ${count(alerts, "alert")}, the last `,
    when(last_alert_at),
    " ",
    suspicious > 0 && badge("suspicious", `${suspicious} suspicious`),
  ];

const accountTable = (accounts, names) =>
  table(
    accounts,
    {
      Account: (account) => code(account.account_number),
      "Flagged at": (account) => lines(account.institutions.map(flags(names))),
    },
    empty("None", "No account is named in alerts at more than one institution."),
    (account) => account.account_number,
  );

const unassignedTable = (waiting, names) =>
  table(
    waiting,
    {
      Alert: ({ alert, connection }) => twoLines(clip(alertTitle(alert), 80), connection),
      Subject: ({
        alert: {
          subjects: [first],
        },
      }) => first && twoLines(subjectName(first), first.bank),
      Score: ({ alert }) => score(alert.score),
      Received: (each) => when(each.created_at),
      Actions: (each) => assignAction(each, names),
    },
    empty("None", "Every alert of a shared connection has found its institution."),
  );

function assignAction({ id, alert }, names) {
  const dialog = {
    title: "Hand this alert to an institution",
    text: "The institution will see it and its later copies, and its routes will act on it.",
    fields: () => [
      select("Institution", "institution", names, { blank: "Choose…", required: true }),
      alert.kind === "mule_network" && input("Its accounts in the network, with commas between", "accounts"),
    ],
  };
  const assign = posting(`/v1/supervision/unassigned/${id}/assign`, "The alert is handed over.");
  return askingAction("Assign", dialog, ({ institution, accounts }) =>
    assign({ institution, accounts: accounts?.split(",").map((account) => account.trim()) }),
  );
}
