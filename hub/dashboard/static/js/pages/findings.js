import { address, get, may } from "../api.js";
import { h } from "../dom.js";
import { clip, words } from "../format.js";
import { action, posting } from "../ui/actions.js";
import { input, select } from "../ui/fields.js";
import { empty, heading, lines, twoLines, when } from "../ui/parts.js";
import { PAGE_SIZE, listing, table } from "../ui/table.js";

const MOST_LINKS = 3;

export async function findingsPage({ query }) {
  const { items, next } = await get("/v1/findings", { limit: PAGE_SIZE, state: "open", ...query });
  const fields = [
    select("State", "state", ["resolved", "withdrawn"], { value: query.state, blank: "Open" }),
    input("Kind", "kind", { value: query.kind }),
    input("Connection", "connection", { value: query.connection }),
  ];
  const below = "What the hub or an adapter wants a person to look at.";
  return [heading("Findings", { below }), listing(fields, findingTable(items), next)];
}

// A finding does not say what type its records are; a search by id finds that out.
const recordLink = (id, at, all) =>
  h("a", { href: address("/search", { q: id }) }, all.length > 1 ? `Record ${at + 1}` : "The record");

export const findingTable = (findings) =>
  table(
    findings,
    {
      Finding: (finding) => twoLines(words(finding.kind), clip(finding.summary, 400)),
      Connection: ({ connection, kind }) =>
        kind === "deliveries_stuck" ? h("a", { href: address("/deliveries", { connection }) }, connection) : connection,
      Records: (finding) =>
        finding.record_ids.length > 0 && lines(finding.record_ids.slice(0, MOST_LINKS).map(recordLink)),
      Raised: (finding) => when(finding.created_at),
      Actions:
        may("operate") &&
        (({ id, state }) =>
          state === "open" && action("Resolve", posting(`/v1/findings/${id}/resolve`, "The finding is resolved."))),
    },
    empty("No findings", "Conflicting verdicts, silent sources and rows that a vendor dropped would show here."),
  );
