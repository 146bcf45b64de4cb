// Accounts and the payments between them, laid out so that money moves from left to right.

import { svg } from "../dom.js";
import { clip, count, money } from "../format.js";
import { pathOf } from "../ui/parts.js";

const [WIDTH, HEIGHT, COLUMN, ROW, MARGIN] = [168, 46, 280, 62, 4];
const LIKELY_MULE = 0.7;

export const LEGEND = { busy: "Victim", bad: `Score of ${LIKELY_MULE} or more`, warn: "Lower score" };

export function toneOfAccount({ victim, score }) {
  if (victim) return "busy";
  if (score === null) return "plain";
  return score >= LIKELY_MULE ? "bad" : "warn";
}

export function graphPicture(nodes, edges) {
  const layers = layersOf(nodes, edges);
  const rows = Math.max(...layers.map((layer) => layer.length));
  const placed = new Map(
    layers.flatMap((layer, column) =>
      layer.map((node, row) => [
        node.id,
        { ...node, x: MARGIN + column * COLUMN, y: MARGIN + (row + (rows - layer.length) / 2) * ROW },
      ]),
    ),
  );
  const pairs = [...Map.groupBy(edges, (edge) => JSON.stringify([edge.debtor, edge.creditor])).values()];
  const arrows = pairs.map((payments) => ({
    payments,
    from: placed.get(payments[0].debtor),
    to: placed.get(payments[0].creditor),
  }));
  const [width, height] = [(layers.length - 1) * COLUMN + WIDTH + 2 * MARGIN, rows * ROW + 2 * MARGIN];
  return svg(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, class: layers.length <= 5 && "fits" },
    svg(
      "marker",
      { id: "arrow", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" },
      svg("path", { d: "M0 0L8 4L0 8z" }),
    ),
    arrows.map(arrow),
    [...Map.groupBy(arrows.filter(isOnward), (each) => each.from.x).values()].map(amounts),
    [...placed.values()].map(account),
  );
}

/** Breadth first from where money starts, which keeps each account near its payer. A ring starts anywhere. */
function layersOf(nodes, edges) {
  const paid = new Set(edges.map((edge) => edge.creditor));
  const payments = Map.groupBy(edges, (edge) => edge.debtor);
  const unplaced = new Map(nodes.map((node) => [node.id, node]));
  const take = (ids) =>
    [...new Set(ids)].flatMap((id) => {
      const node = unplaced.get(id);
      return unplaced.delete(id) ? [node] : [];
    });
  const layers = [];
  let starts = nodes.filter((node) => node.victim || !paid.has(node.id)).map((node) => node.id);
  while (unplaced.size) {
    for (let layer = take(starts), depth = 0; layer.length; depth++) {
      (layers[depth] ??= []).push(...layer);
      layer = take(layer.flatMap((node) => payments.get(node.id) ?? []).map((edge) => edge.creditor));
    }
    starts = [...unplaced.keys()].slice(0, 1);
  }
  return layers;
}

const describe = ({ payments }) =>
  payments.length > 1 ? count(payments.length, "payment") : money(payments[0].amount);

const isOnward = ({ from, to }) => to.x > from.x;

function arrow(each) {
  const { from, to, payments } = each;
  const [x1, y1, x2, y2] = [from.x + WIDTH, from.y + HEIGHT / 2, to.x, to.y + HEIGHT / 2];
  const d = isOnward(each)
    ? `M${x1} ${y1}C${x1 + 55} ${y1} ${x2 - 55} ${y2} ${x2} ${y2}`
    : `M${from.x + 60} ${from.y + HEIGHT}C${from.x + 60} ${y1 + 50} ${x2 + 100} ${y2 + 50} ${x2 + 100} ${to.y + HEIGHT}`;
  return svg(
    "path",
    { class: isOnward(each) ? "payment" : "payment back", d, "marker-end": "url(#arrow)" },
    svg("title", null, payments.map((payment) => money(payment.amount)).join("\n")),
  );
}

/** Above the arrow, or below where the arrow bends upward. */
const beside = (end, other) => end.y + HEIGHT / 2 + (other.y < end.y ? 15 : -7);

/**
 * Written at the end of an arrow that no other shares, and between two columns all on one side, so that none collide.
 * An amount that finds no place is in its arrow's tooltip and in the table.
 */
function amounts(arrows) {
  const alone = (end) =>
    [...Map.groupBy(arrows, (each) => each[end]).values()].filter((same) => same.length === 1).flat();
  const [atHead, atTail] = [alone("to"), alone("from")];
  return atHead.length >= atTail.length
    ? atHead.map((each) =>
        svg("text", { class: "amount end", x: each.to.x - 10, y: beside(each.to, each.from) }, describe(each)),
      )
    : atTail.map((each) =>
        svg("text", { class: "amount", x: each.from.x + WIDTH + 6, y: beside(each.from, each.to) }, describe(each)),
      );
}

function account({ x, y, name, account_number, bank, score, victim, subject, account_id }) {
  const tone = toneOfAccount({ victim, score });
  const standing = victim ? "Victim" : score != null && `Score ${score.toFixed(2)}`;
  return svg(
    account_id ? "a" : "g",
    { class: `account ${tone}${subject ? " subject" : ""}`, href: pathOf("account", account_id) },
    svg("title", null, [name, account_number, bank, standing].filter(Boolean).join("\n")),
    svg("rect", { x, y, width: WIDTH, height: HEIGHT, rx: 9 }),
    svg(
      "text",
      { class: "strong", x: x + 10, y: y + 19 },
      clip(name ?? (account_number ? `Account …${account_number.slice(-6)}` : "Unknown account"), 18),
    ),
    svg(
      "text",
      { class: "faint", x: x + 10, y: y + 35 },
      clip([standing, bank].filter(Boolean).join(" · ") || (account_number ?? ""), 21),
    ),
  );
}
