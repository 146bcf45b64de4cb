import { get } from "../api.js";
import { h } from "../dom.js";
import { count, money } from "../format.js";
import { LEGEND, graphPicture, toneOfAccount } from "../pictures/graph.js";
import { card, exactly, linkTo, twoLines } from "./parts.js";
import { table } from "./table.js";

const MOST_DRAWN = 300;

/** Null for an alert that names no payment between accounts. */
export async function networkCard(alert) {
  const graph = await get(`/v1/alerts/${alert.id}/graph`);
  if (!graph.edges.length) return null;
  const edges = graph.edges.slice(0, MOST_DRAWN);
  const ends = new Set(edges.flatMap((edge) => [edge.debtor, edge.creditor]));
  const nodes = new Map(graph.nodes.filter((node) => ends.has(node.id) || node.subject).map((node) => [node.id, node]));
  const tones = new Set(graph.nodes.map(toneOfAccount));
  const party = (id) => twoLines(nodes.get(id).name, nodes.get(id).account_number);
  const size = `${count(graph.nodes.length, "account")}, ${count(graph.edges.length, "payment")}`;
  return card(
    "Where the money went",
    [
      h(
        "figure",
        { class: "graph" },
        h(
          "div",
          { class: "scrolls", tabindex: 0, role: "group", "aria-label": size },
          graphPicture([...nodes.values()], edges),
        ),
        h(
          "figcaption",
          { class: "legend" },
          Object.entries(LEGEND)
            .filter(([tone]) => tones.has(tone))
            .map(([tone, text]) => h("span", { class: `pulse ${tone}` }, text)),
          graph.nodes.some((node) => node.subject) &&
            h("span", { class: "none" }, "A heavy outline marks the alert's subject."),
        ),
      ),
      h(
        "details",
        { class: "entry" },
        h("summary", null, "The payments as a table"),
        table(edges, {
          Time: (edge) => linkTo("transaction", edge.transaction_id, exactly(edge.occurred_at)),
          From: (edge) => party(edge.debtor),
          To: (edge) => party(edge.creditor),
          "Amount#": (edge) => money(edge.amount),
        }),
      ),
    ],
    [
      h("small", null, size, graph.edges.length > MOST_DRAWN && `; the first ${MOST_DRAWN} are drawn`),
      graph.alert_id !== alert.id && h("small", null, linkTo("alert", graph.alert_id, "The network's alert")),
    ],
  );
}
