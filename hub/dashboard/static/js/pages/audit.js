import { address, get } from "../api.js";
import { h } from "../dom.js";
import { clip, count, words } from "../format.js";
import { input, periodFields } from "../ui/fields.js";
import { badge, empty, exactly, heading, twoLines } from "../ui/parts.js";
import { PAGE_SIZE, listing, table } from "../ui/table.js";
import { keyName } from "./keys.js";

const HUB_ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const WAYS = { cli: "Command line", oidc: "Identity provider", connection: "Connection" };

export async function auditPage({ query }) {
  const [{ items, next }, keys] = await Promise.all([
    get("/v1/audit", { limit: PAGE_SIZE, ...query }),
    get("/v1/keys", { limit: 1000 }),
  ]);
  const names = new Map(keys.items.map((key) => [key.id, keyName(key)]));
  const narrowed = (filter, text) => h("a", { href: address("/audit", { ...query, cursor: null, ...filter }) }, text);
  const who = ({ actor }) => {
    const [way, ...rest] = actor.split(":");
    return twoLines(narrowed({ actor }, names.get(rest[0]) ?? (rest.join(":") || "The hub")), WAYS[way]);
  };
  const targetOf = ({ target }) =>
    names.get(target) ?? (HUB_ID.test(target) ? h("a", { href: address("/search", { q: target }) }, "Find") : target);
  const fields = [
    input("Action", "action", { value: query.action, placeholder: "delivery.retried" }),
    input("Mentions the hub id", "mentions", { value: query.mentions, class: "wide" }),
    periodFields(query),
  ];
  const list = table(
    items,
    {
      When: (entry) => exactly(entry.at),
      Who: who,
      What: ({ action, details }) => twoLines(narrowed({ action }, words(action)), clip(detailsInWords(details), 160)),
      On: targetOf,
      Chain: ({ position }) => (position === null ? badge("pending", "Not sealed yet") : `No. ${position}`),
    },
    empty("No entry matches these filters"),
    (entry) => `${entry.at} ${entry.action} ${entry.target}`,
  );
  return [heading("Audit trail", { below: "Who did and read what, newest first." }), listing(fields, list, next)];
}

const detailsInWords = (details) =>
  Object.entries(details ?? {})
    .filter(([, value]) => value !== null && !HUB_ID.test(value))
    .map(([name, value]) =>
      name === "ids"
        ? count(value.length, "record")
        : `${words(name)}: ${typeof value === "object" ? JSON.stringify(value) : value}`,
    )
    .join(" · ");
