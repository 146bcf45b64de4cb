// Lists: a table, the filters above it and the pager below. Filters and cursor live in the address, so a view can be shared.

import { address } from "../api.js";
import { h, isAbsent } from "../dom.js";
import { currentQuery, go } from "../navigation.js";
import { valuesOf } from "./fields.js";

export const PAGE_SIZE = 50;

/** `columns` maps each title to a function of the row. A title that ends in "#" is for numbers, and "Actions" for buttons. */
export function table(rows, columns, whenEmpty, keyOf = (row) => row.id) {
  if (!rows.length) return whenEmpty;
  const shown = Object.entries(columns).filter(([, cell]) => cell);
  const classOf = (title) => (title === "Actions" ? "actions" : title.endsWith("#") && "number");
  const head = ([title]) => h("th", { scope: "col", class: classOf(title) }, h("span", null, title.replace(/#$/, "")));
  const cellOf =
    (row) =>
    ([title, cell]) => {
      const value = cell(row);
      return h(
        "td",
        { class: classOf(title) },
        isAbsent(value) && title !== "Actions" ? h("span", { class: "none" }, "–") : value,
      );
    };
  return h(
    "div",
    { class: "scrolls", tabindex: 0 },
    h(
      "table",
      null,
      h("thead", null, h("tr", null, shown.map(head))),
      h(
        "tbody",
        null,
        rows.map((row) => h("tr", { "data-key": keyOf(row) }, shown.map(cellOf(row)))),
      ),
    ),
  );
}

/** A card with filters, a table and a pager. `next` is the cursor that the API gave. */
export const listing = (fields, content, next) =>
  h("section", { class: "card" }, fields.length > 0 && filters(fields), content, pager(next));

export const isFiltered = (query) => Object.keys(query).length > 0;

/** The query without its paging, as the bulk actions of the API take it. */
export const filtersOf = ({ cursor, limit, ...filters }) => filters;

function filters(fields) {
  const apply = (event) => {
    event.preventDefault();
    go(address(location.pathname, { ...currentQuery(), cursor: null, ...valuesOf(event.currentTarget) }));
  };
  const applyChoice = (event) => event.target.matches("select") && apply(event);
  return h(
    "form",
    { class: "filters", "aria-label": "Filters", onsubmit: apply, onchange: applyChoice },
    fields,
    h("button", { name: "apply" }, "Apply"),
    isFiltered(currentQuery()) && h("a", { href: location.pathname }, "Clear"),
  );
}

function pager(next) {
  const query = currentQuery();
  const link = (text, cursor) =>
    h("a", { class: "button", href: address(location.pathname, { ...query, cursor }) }, text);
  return (
    (next || query.cursor) &&
    h(
      "nav",
      { class: "pager", "aria-label": "Paging" },
      query.cursor && link("Newest", null),
      next && link("Older", next),
    )
  );
}
