// What flows where: sources, the routes that took their events, and the connections that those routes feed.

import { h, svg } from "../dom.js";
import { clip, count, number, sum, words } from "../format.js";
import { toneOf } from "../ui/parts.js";

const [BOX_WIDTH, BOX_HEIGHT, ROW, TOP] = [25, 42, 50, 24]; // the width is a percentage, the rest are pixels
const COLUMNS = [
  ["Sources", 0],
  ["Routes", 37.5],
  ["Destinations", 75],
];

export function flowPicture({ sources, routes, connections }) {
  const health = new Map(connections.map((connection) => [connection.name, connection.health]));
  const taken = sources.flatMap((source) =>
    Object.entries(source.routes).map(([route, volume]) => ({ from: source.name, to: route, volume })),
  );
  const sent = routes.flatMap((route) =>
    route.targets.map(({ connection, deliveries, shadow }) => ({
      from: route.name,
      to: connection,
      volume: deliveries,
      shadow,
    })),
  );
  const destination = ([name, links]) => {
    const volume = sum(links.map((link) => link.volume));
    return { name, note: count(volume, "delivery", "deliveries"), health: health.get(name) };
  };
  // Each source stands level with the routes that it feeds, so that few lines cross.
  const middleRoute = (source) => {
    const rows = routes.flatMap((route, row) => (source.routes[route.name] ? [row] : []));
    return rows.length ? sum(rows) / rows.length : routes.length;
  };
  const columns = [
    sources
      .toSorted((a, b) => middleRoute(a) - middleRoute(b))
      .map((source) => ({ name: source.name, note: sourceNote(source), health: health.get(source.name) })),
    routes.map((route) => ({
      name: route.name,
      note: route.when ?? route.on.join(", "),
      detail: `On ${route.on.join(", ")}`,
      isRoute: true,
    })),
    [...Map.groupBy(sent, (link) => link.to)].map(destination),
  ];

  const rows = Math.max(...columns.map((boxes) => boxes.length));
  const placed = columns.map(
    (boxes, column) =>
      new Map(
        boxes.map((box, row) => [
          box.name,
          { ...box, x: COLUMNS[column][1], y: TOP + (row + (rows - boxes.length) / 2) * ROW },
        ]),
      ),
  );
  const most = Math.max(1, ...[...taken, ...sent].map((link) => link.volume));
  const lines = [taken, sent].map((links, column) =>
    links.map((link) => line(link, placed[column].get(link.from), placed[column + 1].get(link.to), most)),
  );
  const height = TOP + rows * ROW;
  return h(
    "figure",
    { class: "flow" },
    svg(
      "svg",
      { height, role: "group", "aria-label": "Sources, routes and destinations" },
      COLUMNS.map(([title, x]) => svg("text", { class: "faint", x: `${x}%`, y: 12 }, title)),
      svg("svg", { viewBox: `0 0 100 ${height}`, preserveAspectRatio: "none" }, lines),
      placed.map((boxes) => [...boxes.values()].map(box)),
    ),
  );
}

const sourceNote = ({ volume, verdicts_returned }) =>
  [count(volume.messages, "message"), verdicts_returned && `${count(verdicts_returned, "verdict")} back`]
    .filter(Boolean)
    .join(", ");

/** A route that has left the configuration still has counts, but no box. */
function line({ volume, shadow }, from, to, most) {
  if (!to) return null;
  const [x1, y1, x2, y2] = [from.x + BOX_WIDTH, from.y + BOX_HEIGHT / 2, to.x, to.y + BOX_HEIGHT / 2];
  const middle = (x1 + x2) / 2;
  const tone = !volume ? "plain" : to.health && to.health !== "ok" ? toneOf(to.health) : "accent";
  return svg(
    "path",
    {
      class: `stream ${tone}`,
      d: `M${x1} ${y1}C${middle} ${y1} ${middle} ${y2} ${x2} ${y2}`,
      "stroke-width": 1.5 + 11 * Math.sqrt(volume / most),
      "stroke-dasharray": shadow && "5 4",
    },
    svg("title", null, `${from.name} to ${to.name}${shadow ? ", in shadow" : ""}: ${number(volume)}`),
  );
}

const box = ({ name, note, detail, health, isRoute, x, y }) =>
  svg(
    "svg",
    { class: isRoute ? "box route" : "box", x: `${x}%`, y, width: `${BOX_WIDTH}%`, height: BOX_HEIGHT },
    svg("title", null, [name, health && words(health), detail, note].filter(Boolean).join("\n")),
    svg("rect", { width: "100%", height: "100%", rx: 8 }),
    svg(
      "svg",
      { width: "96%" },
      health && svg("circle", { class: toneOf(health), cx: 15, cy: 14, r: 3.5 }),
      svg("text", { class: "strong", x: health ? 25 : 12, y: 18 }, name),
      svg("text", { class: "faint", x: 12, y: 33 }, clip(note, 40)),
    ),
  );
