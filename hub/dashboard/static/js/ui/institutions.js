// How institutions are doing, for a supervisor.

import { address } from "../api.js";
import { h } from "../dom.js";
import { number, sum } from "../format.js";
import { healthBadge } from "./connections.js";
import { twoLines, when } from "./parts.js";
import { table } from "./table.js";

const GRAVEST_FIRST = ["stuck", "failing", "paused", "silent", "ok"];

export const backlogInWords = ({ backlog: { dead, uncertain, ...moving } }) =>
  Object.entries({ dead, uncertain, waiting: sum(Object.values(moving)) })
    .filter(([, size]) => size)
    .map(([state, size]) => `${number(size)} ${state}`)
    .join(", ");

const unwell = ({ connections }) =>
  connections
    .filter(({ health }) => health !== "ok")
    .map(({ name, health }) => `${name} is ${health}`)
    .join(", ");

export const institutionTable = (institutions) =>
  table(
    institutions.toSorted((a, b) => GRAVEST_FIRST.indexOf(a.health) - GRAVEST_FIRST.indexOf(b.health)),
    {
      Institution: ({ id, name }) => h("a", { href: address("/supervision", { institution: id, by: "vendor" }) }, name),
      Health: (each) => twoLines(healthBadge(each), unwell(each)),
      "Last activity": (each) => when(each.last_activity_at) ?? "Never",
      Backlog: backlogInWords,
      "Alerts in a day#": (each) => number(each.alerts_last_day),
      "Held#": (each) => number(each.attention.holds),
      "Overdue cases#": (each) => number(each.attention.overdue_cases),
      "Findings#": (each) => number(sum(Object.values(each.attention.findings))),
    },
  );
