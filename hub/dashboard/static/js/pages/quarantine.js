import { Problem, get, may, post } from "../api.js";
import { h } from "../dom.js";
import { clip, count, words } from "../format.js";
import { action, askingAction, posting, reportTally } from "../ui/actions.js";
import { input, periodFields, select } from "../ui/fields.js";
import {
  apiLink,
  block,
  card,
  code,
  columns,
  empty,
  exactly,
  facts,
  heading,
  linkTo,
  twoLines,
  when,
} from "../ui/parts.js";
import { PAGE_SIZE, filtersOf, listing, table } from "../ui/table.js";
import { firstOf } from "../ui/tables.js";

const MOST_CHARACTERS = 200_000;
const GIVING_UP = "never be applied. The raw message stays in the inbox.";

export async function quarantinePage({ query }) {
  const { state = "open", ...filters } = query;
  const [{ items, next }, parked] = await Promise.all([
    get("/v1/quarantine", { limit: PAGE_SIZE, state, ...filters }),
    get("/v1/quarantine/parked", { limit: PAGE_SIZE, connection: query.connection }),
  ]);
  const canMend = may("operate") && state === "open" && items.length > 0;
  const fields = [
    select("State", "state", ["resolved", "discarded"], { value: query.state, blank: "Open" }),
    input("Connection", "connection", { value: query.connection }),
    periodFields(query),
  ];
  const list = table(
    items,
    {
      Item: (entry) => twoLines(clip(entry.place, 60), linkTo("message", entry.message_id)),
      From: (entry) => entry.connection ?? "An imported file",
      Reason: (entry) => entry.reason,
      Received: (entry) => when(entry.created_at),
      Actions: canMend && entryActions,
    },
    empty(
      "Nothing here",
      "An item that the hub cannot read is kept here with the reason, while the rest of its message goes on.",
    ),
  );
  return [
    heading("Quarantine", {
      below: "What came in and could not be read.",
      tools: canMend && bulkActions(filters, items),
    }),
    listing(fields, list, next),
    parked.items.length > 0 && parkedCard(parked),
  ];
}

function entryActions({ id }) {
  const reprocess = async () => {
    const { state, reason } = await post(`/v1/quarantine/${id}/reprocess`);
    if (state === "open") throw new Problem(422, `it still cannot be read: ${reason}`);
    return "The item is read and applied.";
  };
  const dialog = { title: "Discard this item?", text: `It will ${GIVING_UP}`, danger: true };
  return [
    action("Reprocess", reprocess),
    askingAction("Discard", dialog, posting(`/v1/quarantine/${id}/discard`, "The item is discarded.")),
  ];
}

function bulkActions(filters, shown) {
  const discarding = {
    title: `Discard ${count(shown.length, "item")}?`,
    text: `Those on this page will ${GIVING_UP}`,
    danger: true,
  };
  const reprocessing = {
    title: "Reprocess all that match?",
    text: "Their messages are read again with today's adapters.",
    style: "primary",
  };
  return [
    askingAction("Discard these", discarding, async () =>
      reportTally(await post("/v1/quarantine/discard", { ids: shown.map((entry) => entry.id) }), "discarded"),
    ),
    askingAction("Reprocess all", reprocessing, async () =>
      reportTally(await post("/v1/quarantine/reprocess", { ...filtersOf(filters), all: true }), "applied"),
    ),
  ];
}

function parkedAction({ id }) {
  const text = `Even if what it waits for arrives, it will ${GIVING_UP}`;
  const discard = posting(`/v1/quarantine/parked/${id}/discard`, "The report is discarded.");
  return askingAction("Discard", { title: "Discard this report?", text, danger: true }, discard);
}

const parkedCard = ({ items, next }) =>
  card(
    "Reports that wait for their alert or case",
    table(items, {
      Report: (report) => twoLines(words(report.kind), linkTo("message", report.message_id)),
      From: (report) => report.connection,
      "Waits for": (report) => code(report.waits_for),
      Received: (report) => when(report.created_at),
      "Next try": (report) => when(report.due_at),
      Actions: may("operate") && parkedAction,
    }),
    next && h("small", null, `The newest ${items.length}`),
  );

export async function messagePage({ id }) {
  const path = `/v1/messages/${id}`;
  const { source, channel, sender, size, received_at, body, encoding } = await get(path);
  const content =
    body === null
      ? empty("The body is not kept", "It has been purged, or was an imported file.")
      : block(body.slice(0, MOST_CHARACTERS), "The body");
  return [
    heading(`Message from ${source}`, { above: "Inbox", tools: apiLink(path) }),
    columns(
      card("As it arrived", content, firstOf(MOST_CHARACTERS, body?.length)),
      card(
        "Message",
        facts({
          Channel: channel,
          Sender: sender,
          Received: exactly(received_at),
          Size: count(size, "byte"),
          "Shown as": encoding,
          "Hub id": code(id),
        }),
      ),
    ),
  ];
}
