// What the pages of all five types of record share.

import { get } from "../api.js";
import { h } from "../dom.js";
import { card, code, exactly, facts, pathOf } from "./parts.js";

/** How many of the records that another names are fetched to be shown with it. */
export const MOST_RELATED = 20;

export const getRelated = (plural, ids) =>
  Promise.all(ids.slice(0, MOST_RELATED).map((id) => get(`/v1/${plural}/${id}`)));

export const evidenceLink = (type, id) => h("a", { class: "button", href: `${pathOf(type, id)}/evidence` }, "Evidence");

export const warnings = (record) => record.warnings.map((warning) => h("p", { class: "notice warn" }, warning));

export const identityCard = (record) =>
  card(
    "Identity",
    facts({
      "Hub id": code(record.id),
      Source: record.source,
      "Id at source": code(record.source_id),
      ...Object.fromEntries(
        Object.entries(record.external_ids).map(([connection, id]) => [`Id at ${connection}`, code(id)]),
      ),
      Received: exactly(record.created_at),
      Updated: record.version > 1 && [exactly(record.updated_at), `, version ${record.version}`],
    }),
  );
