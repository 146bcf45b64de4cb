import { get } from "../api.js";
import { h } from "../dom.js";
import { clip, count, number, sentence } from "../format.js";
import { select } from "../ui/fields.js";
import {
  apiLink,
  badge,
  card,
  code,
  columns,
  empty,
  exactly,
  facts,
  heading,
  linkTo,
  tile,
  tiles,
  twoLines,
  when,
} from "../ui/parts.js";
import { PAGE_SIZE, listing, table } from "../ui/table.js";

const nameOf = (job) => job.name ?? "A file with no name";

export async function importsPage({ query }) {
  const { items, next } = await get("/v1/imports", { limit: PAGE_SIZE, ...query });
  const list = table(
    items,
    {
      File: (job) => twoLines(linkTo("import", job.id, clip(nameOf(job), 80)), job.format),
      State: (job) =>
        twoLines(badge(job.state), job.error ?? (job.notices.length > 0 && count(job.notices.length, "note"))),
      "Stored#": (job) => number(job.stored),
      "Duplicates#": (job) => number(job.duplicate),
      "Rejected#": (job) => number(job.rejected),
      Received: (job) => when(job.created_at),
    },
    empty("No imports", "Files show here when they are uploaded, imported by command, or picked up from a drop."),
  );
  const fields = [select("State", "state", ["queued", "running", "done", "failed"], { value: query.state })];
  return [heading("Imports", { below: "Files, newest first." }), listing(fields, list, next)];
}

export async function importPage({ id }) {
  const path = `/v1/imports/${id}`;
  const job = await get(path);
  const rejections = table(
    job.rejections,
    { Where: (each) => each.place, Reason: (each) => each.reason },
    empty("No row of it is in quarantine"),
    (each) => each.place,
  );
  return [
    heading(nameOf(job), {
      tab: "Import",
      above: h("a", { href: "/imports" }, "Imports"),
      below: badge(job.state),
      tools: apiLink(path),
    }),
    job.error && h("p", { class: "notice bad" }, sentence(job.error)),
    job.notices.map((text) => h("p", { class: "notice warn" }, sentence(text))),
    tiles(
      tile("Stored", number(job.stored)),
      tile("Duplicates", number(job.duplicate)),
      tile("Rejected", number(job.rejected), { tone: job.rejected ? "warn" : "plain" }),
    ),
    columns(
      card("Rejected rows", rejections, job.rejections.length > 0 && h("a", { href: "/quarantine" }, "Quarantine")),
      card(
        "File",
        facts({
          Format: job.format,
          Source: [job.source, job.history && ", as past data"],
          Size: count(job.size, "byte"),
          Received: exactly(job.created_at),
          Finished: exactly(job.finished_at),
          "SHA-256": code(job.sha256),
          "Hub id": code(job.id),
        }),
      ),
    ),
  ];
}
