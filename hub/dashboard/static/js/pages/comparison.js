// Two screening vendors side by side, so that one can be tried before it decides anything.

import { Problem, get } from "../api.js";
import { h } from "../dom.js";
import { number, percent, sentence } from "../format.js";
import { input, select } from "../ui/fields.js";
import { empty, heading, tile, tiles, twoLines } from "../ui/parts.js";
import { listing, table } from "../ui/table.js";

const milliseconds = (value) => `${number(value)} ms`;

const MEASURES = [
  ["hits", "Hits", number],
  ["alert_rate", "Alert rate", percent],
  ["only_hits", "Hits of its own", number, "The other called these clean"],
  ["confirmed", "Confirmed", number, "Hits that were found suspicious"],
  ["cleared", "Cleared", number, "Hits that were found not suspicious"],
  ["missed", "Missed", number, "Called clean, and found suspicious"],
  ["precision", "Precision", percent, "The share of decided hits that were confirmed"],
  ["median_ms", "Median time", milliseconds],
  ["p99_ms", "99% within", milliseconds],
].map(([id, title, write, meaning]) => ({ id, title, write, meaning }));

export async function comparisonPage({ query }) {
  const [first, second] = query.a && query.b ? [] : await likelyPair(query.record_type);
  const { a = first, b = second } = query;
  const fields = [
    input("One vendor", "a", { value: a, placeholder: "connection", class: "wide" }),
    input("The other", "b", { value: b, placeholder: "connection", class: "wide" }),
    select("Screening", "record_type", { actor: "Customers" }, { value: query.record_type, blank: "Payments" }),
  ];
  const { summary, content } = await compare({ ...query, a, b });
  return [
    heading("Vendor comparison", { below: "On the records that both have answered." }),
    summary,
    listing(fields, content),
  ];
}

/** A vendor that decides and one on trial, as the latest screening has them. */
async function likelyPair(record_type = "transaction") {
  const [latest] = (await get("/v1/screenings", { record_type, limit: 1 })).items;
  const [first, ...others] = latest?.answers ?? [];
  return [first?.service, (others.find((answer) => answer.shadow) ?? others[0])?.service];
}

/** A misspelt name must leave the form in place, so the refusal is shown under it. */
async function compare(wanted) {
  if (!wanted.a || !wanted.b)
    return { content: empty("Name two vendors", "Each is a connection that screens, or connection.service.") };
  try {
    return present(await get("/v1/comparison", wanted));
  } catch (problem) {
    if (!(problem instanceof Problem && problem.status === 422)) throw problem;
    return { content: empty("These cannot be compared", sentence(problem.message)) };
  }
}

function present({ compared, both_hit, agreement, a, b }) {
  if (!compared) return { content: empty("Nothing to compare yet", "No record has been answered by both.") };
  const side =
    (vendor) =>
    ({ id, write }) =>
      vendor[id] !== null &&
      h(
        "span",
        { class: "score" },
        h("meter", {
          value: vendor[id],
          max: write === percent ? 1 : Math.max(a[id], b[id]) || 1,
          class: "wide",
          "aria-hidden": "true",
        }),
        write(vendor[id]),
      );
  return {
    summary: tiles(
      tile("Answered by both", number(compared)),
      tile("Agreement", percent(agreement)),
      tile("Hit by both", number(both_hit)),
    ),
    content: table(MEASURES, {
      Measure: ({ title, meaning }) => twoLines(title, meaning),
      [a.service]: side(a),
      [b.service]: side(b),
    }),
  };
}
