// Stacked bars over time. Horizontal places are percentages, so the chart fits any width and its text keeps its size.

import { h, svg } from "../dom.js";
import { number, sum } from "../format.js";

const HEIGHT = 112;
const TIME_LABELS = 4;
const COMPACT = new Intl.NumberFormat("en", { notation: "compact" });

/** A round number, at least `value`, whose half is whole. */
function axisTop(value) {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return [1, 2, 4, 6, 8, 10].map((step) => step * unit).find((top) => top >= value && top % 2 === 0);
}

/** Each of `series` has the `key` of a number in every point, a `label` and a `tone`. `timeOf` writes a point's time. */
export function barChart(points, series, timeOf) {
  const top = axisTop(Math.max(...points.map((point) => sum(series.map(({ key }) => point[key])))));
  const yOf = (value) => HEIGHT * (1 - value / top);
  const xOf = (at) => `${(100 * at) / points.length}%`;

  const gridLine = (value) => [
    svg("line", { class: "grid", x1: 0, x2: "100%", y1: yOf(value), y2: yOf(value) }),
    svg("text", { class: "faint end", x: -8, y: yOf(value) + 4 }, COMPACT.format(value)),
  ];
  const bar = (point, at) => {
    let below = 0;
    return svg(
      "g",
      { class: "bar" },
      svg(
        "title",
        null,
        [timeOf(point.at), ...series.map(({ key, label }) => `${label}: ${number(point[key])}`)].join("\n"),
      ),
      series
        .filter(({ key }) => point[key])
        .map(({ key, tone }) => {
          below += point[key];
          return svg("rect", {
            class: tone,
            x: xOf(at + 0.14),
            width: xOf(0.72),
            y: yOf(below),
            height: HEIGHT - yOf(point[key]),
            rx: 1,
          });
        }),
    );
  };
  const timeLabel = (point, at) =>
    at % Math.ceil(points.length / TIME_LABELS) === 0 &&
    svg("text", { class: "faint", x: xOf(at), y: HEIGHT + 18 }, timeOf(point.at));
  const total = ({ key, label, tone }) =>
    h(
      "span",
      { class: `pulse ${tone}` },
      `${label} `,
      h("strong", null, number(sum(points.map((point) => point[key])))),
    );

  return h(
    "figure",
    { class: "chart" },
    h("figcaption", { class: "legend" }, series.map(total)),
    svg(
      "svg",
      { height: HEIGHT + 22, "aria-hidden": "true" },
      [0, top / 2, top].map(gridLine),
      points.map(bar),
      points.map(timeLabel),
    ),
  );
}
