// Which page each address shows. `needs` is a permission, and `seconds` is how often the page refreshes.

import { alertPage, alertsPage } from "./pages/alerts.js";
import { auditPage } from "./pages/audit.js";
import { casePage, casesPage } from "./pages/cases.js";
import { comparisonPage } from "./pages/comparison.js";
import { connectionPage } from "./pages/connection.js";
import { customerPage, customersPage } from "./pages/customers.js";
import { deliveriesPage, deliveryPage } from "./pages/deliveries.js";
import { docsPage } from "./pages/docs.js";
import { evidencePage } from "./pages/evidence.js";
import { findingsPage } from "./pages/findings.js";
import { heldPage, screeningPage } from "./pages/held.js";
import { importPage, importsPage } from "./pages/imports.js";
import { keysPage } from "./pages/keys.js";
import { overviewPage } from "./pages/overview.js";
import { messagePage, quarantinePage } from "./pages/quarantine.js";
import { accountPage, transactionPage } from "./pages/records.js";
import { searchPage } from "./pages/search.js";
import { supervisionPage } from "./pages/supervision.js";

const OFTEN = 5;
const SELDOM = 30; // for pages that are costly to answer, or whose every reading goes in the audit trail

export const MENU = [
  {
    path: "/",
    title: "Overview",
    page: overviewPage,
    needs: "read",
    seconds: OFTEN,
    icon: "M2 11h4l2.5-7 3 12 2.5-5h4",
  },
  {
    path: "/alerts",
    title: "Alerts",
    page: alertsPage,
    needs: "read",
    seconds: SELDOM,
    icon: "M3.5 14.5h13L15 12V8A5 5 0 0 0 5 8v4zM8.5 17.5h3",
  },
  { path: "/cases", title: "Cases", page: casesPage, needs: "read", seconds: SELDOM, icon: "M2.5 4h5l2 2.5h8V16h-15z" },
  {
    path: "/actors",
    title: "Customers",
    page: customersPage,
    needs: "read",
    seconds: SELDOM,
    icon: "M10 3a3.2 3.2 0 1 0 .01 0M3.5 17a6.5 5 0 0 1 13 0",
  },
  {
    path: "/held",
    title: "Held payments",
    page: heldPage,
    needs: "read",
    seconds: SELDOM,
    icon: "M10 2.5a7.5 7.5 0 1 0 .01 0M8 7.5v5M12 7.5v5",
  },
  {
    path: "/deliveries",
    title: "Deliveries",
    page: deliveriesPage,
    needs: "read",
    seconds: OFTEN,
    icon: "M17.5 2.5l-5 15-3.5-6.5-6.5-3.5zM9 11l8.5-8.5",
  },
  {
    path: "/quarantine",
    title: "Quarantine",
    page: quarantinePage,
    needs: "read",
    seconds: SELDOM,
    icon: "M2.5 3.5h15v4h-15zM4 7.5v9h12v-9M8 11h4",
  },
  {
    path: "/findings",
    title: "Findings",
    page: findingsPage,
    needs: "read",
    seconds: SELDOM,
    icon: "M4.5 17.5v-14h11l-2.5 4 2.5 4h-11",
  },
  {
    path: "/imports",
    title: "Imports",
    page: importsPage,
    needs: "read",
    seconds: SELDOM,
    icon: "M10 3v9M6.5 8.5L10 12l3.5-3.5M3.5 13v4h13v-4",
  },
  {
    path: "/comparison",
    title: "Comparison",
    page: comparisonPage,
    needs: "read",
    seconds: SELDOM,
    icon: "M4 17v-7M10 17V3M16 17V7",
  },
  {
    path: "/supervision",
    title: "Supervision",
    page: supervisionPage,
    needs: "supervise",
    seconds: SELDOM,
    icon: "M2.5 7.5l7.5-5 7.5 5zM5 10v4.5M10 10v4.5M15 10v4.5M2.5 17h15",
  },
  {
    path: "/keys",
    title: "Keys",
    page: keysPage,
    needs: "administer",
    seconds: SELDOM,
    icon: "M6.5 10a3.5 3.5 0 1 0 .01 0M9 11l8-8M14 6l2.5 2.5",
  },
  {
    path: "/audit",
    title: "Audit trail",
    page: auditPage,
    needs: "administer",
    icon: "M4.5 2.5h11v15h-11zM7.5 7h5M7.5 10h5M7.5 13h3",
  },
  { path: "/docs", title: "API", page: docsPage, icon: "M7 5l-5 5 5 5M13 5l5 5-5 5" },
];

const DETAILS = {
  alerts: { page: alertPage, section: "/alerts" },
  cases: { page: casePage, section: "/cases" },
  actors: { page: customerPage, section: "/actors" },
  connections: { page: connectionPage, section: "/" },
  imports: { page: importPage, section: "/imports" },
  accounts: { page: accountPage },
  transactions: { page: transactionPage },
  screenings: { page: screeningPage, section: "/held" },
  deliveries: { page: deliveryPage, section: "/deliveries" },
  messages: { page: messagePage, section: "/quarantine", seconds: 0 },
};

export function routeFor(path) {
  const [, name, id, part] = path.split("/");
  if (name === "search") return { page: searchPage, needs: "read" };
  if (part === "evidence") return { needs: "read", id, section: `/${name}`, page: evidencePage(name.slice(0, -1)) };
  if (id && DETAILS[name]) return { needs: "read", seconds: SELDOM, id, ...DETAILS[name] };
  const entry = MENU.find((each) => each.path === path) ?? MENU[0];
  return { ...entry, section: entry.path };
}
