import { get } from "../api.js";
import { h } from "../dom.js";
import { clip, noun, words } from "../format.js";
import { empty, heading, linkTo, twoLines, when } from "../ui/parts.js";
import { listing, table } from "../ui/table.js";

const HINT =
  "Give whole words of a customer's name, an account number, a UETR, or any whole id of the hub's or a vendor's.";
const WAYS = {
  id: "Hub id",
  source_id: "Id at its source",
  vendor_id: "Vendor's id",
  uetr: "UETR",
  mention: "It names this id",
};

export async function searchPage({ query: { q } }) {
  const { items, truncated } = q ? await get("/v1/search", { q }) : { items: [] };
  const list = table(
    items,
    {
      Found: (hit) =>
        twoLines(
          linkTo(hit.type, hit.id, clip(hit.title || hit.source_id || words(noun(hit.type)), 160)),
          hit.title && hit.source_id,
        ),
      Type: (hit) => words(noun(hit.type)),
      "Matched by": (hit) => WAYS[hit.matched] ?? words(hit.matched),
      Source: (hit) => hit.source,
      Received: (hit) => when(hit.created_at),
    },
    empty(q ? "Nothing has this name or id" : "What are you looking for?", HINT),
  );
  return [
    heading("Search", { below: q && ["Results for ", h("strong", null, q)] }),
    truncated && h("p", { class: "notice plain" }, "These are the closest matches. There are more."),
    listing([], list),
  ];
}
