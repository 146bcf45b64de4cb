import { get, may, post } from "../api.js";
import { h } from "../dom.js";
import { clip, count, noun, words } from "../format.js";
import { action, askingAction, posting, reportTally } from "../ui/actions.js";
import { callsCard } from "../ui/calls.js";
import { input, periodFields, select } from "../ui/fields.js";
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
  twoLines,
  when,
} from "../ui/parts.js";
import { PAGE_SIZE, filtersOf, isFiltered, listing, table } from "../ui/table.js";

const STATES = ["dead", "uncertain", "pending", "sending", "gathering", "batched", "delivered", "skipped", "discarded"];
const KINDS = ["event", "batch", "case", "verdict", "screening", "command"];
const FINISHED = ["delivered", "skipped", "discarded"];
const GIVING_UP = "will never be sent, and later deliveries for the same record go ahead.";
const ADVICE = {
  dead: "The hub has stopped trying. Mend the cause, then retry: it resumes at the call that failed.",
  uncertain:
    "The vendor may or may not have done the work, and a repeat could double it. Look at the vendor, then settle it.",
};

const titleOf = ({ kind, event_type, service }) => {
  if (kind !== "event") return words(kind === "command" ? service : kind);
  const [type, change] = event_type.split(".");
  return words(`${noun(type)} ${change}`);
};

/** The hub refuses to open a case twice, to repeat a batch, and to send to a connection that it no longer has. */
const canResend = ({ state, kind, service }, connection) =>
  FINISHED.includes(state) &&
  !["case", "batch"].includes(kind) &&
  (kind === "verdict" || connection?.services.includes(service) || mayRun(connection, service));

const mayRun = (connection, name) =>
  connection?.operations.some((each) => each.name === name && (!each.admin_only || may("administer")));

export const deliveryTable = (deliveries, whenEmpty, { brief = false } = {}) =>
  table(
    deliveries,
    {
      Delivery: (each) =>
        twoLines(linkTo("delivery", each.id, titleOf(each)), linkTo(each.record_type, each.record_id)),
      To: !brief && ((each) => twoLines(each.connection, each.route && `by ${each.route}`)),
      State: (each) => twoLines(badge(each.state), each.note && clip(each.note, 140)),
      "Attempts#": (each) => each.attempts,
      Queued: (each) => when(each.created_at),
      Actions: !brief && may("operate") && mendingActions,
    },
    whenEmpty,
  );

export async function deliveriesPage({ query }) {
  const { items, next } = await get("/v1/deliveries", { limit: PAGE_SIZE, ...query });
  const fields = [
    select("State", "state", STATES, { value: query.state }),
    select("Kind", "kind", KINDS, { value: query.kind }),
    input("Connection", "connection", { value: query.connection }),
    periodFields(query),
  ];
  const list = deliveryTable(
    items,
    isFiltered(query)
      ? empty("No delivery matches these filters")
      : empty("No deliveries yet", "Routes queue them as records arrive."),
  );
  const tools = may("operate") && query.state === "dead" && items.length > 0 && bulkActions(query, items);
  return [
    heading("Deliveries", { below: ADVICE[query.state] ?? "Everything that the hub sends, newest first.", tools }),
    listing(fields, list, next),
  ];
}

export async function deliveryPage({ id }) {
  const path = `/v1/deliveries/${id}`;
  const [delivery, calls, connections] = await Promise.all([get(path), get(`${path}/calls`), get("/v1/connections")]);
  const connection = connections.items.find(({ name }) => name === delivery.connection);
  const attempts = table(
    delivery.log,
    {
      Time: (attempt) => exactly(attempt.at),
      Result: (attempt) => twoLines(badge(attempt.result), attempt.note),
      "Took#": (attempt) => `${attempt.ms} ms`,
    },
    empty("Not tried yet"),
  );
  return [
    heading(`${titleOf(delivery)}, for ${connection?.title ?? delivery.connection}`, {
      tab: "Delivery",
      above: h("a", { href: "/deliveries" }, "Deliveries"),
      below: [badge(delivery.state), ADVICE[delivery.state]],
      tools: [
        apiLink(path),
        may("operate") && [mendingActions(delivery), canResend(delivery, connection) && resendAction(path)],
      ],
    }),
    columns(
      [card("Attempts", attempts), callsCard(calls.items)],
      card(
        "Delivery",
        facts({
          To: connection
            ? linkTo("connection", connection.name, `${connection.title} (${connection.name})`)
            : delivery.connection,
          Note: delivery.note,
          "Call in doubt": code(delivery.in_doubt),
          Record: linkTo(delivery.record_type, delivery.record_id),
          Message: linkTo("message", delivery.message_id),
          Batch: linkTo("delivery", delivery.batch_id, delivery.batch_id && "Its batch"),
          Route: delivery.route && [delivery.route, delivery.shadow && ", in shadow"],
          Queued: exactly(delivery.created_at),
          "Next attempt": when(delivery.due_at),
          Finished: exactly(delivery.finished_at),
          "Hub id": code(delivery.id),
        }),
      ),
    ),
  ];
}

function mendingActions(delivery) {
  const path = `/v1/deliveries/${delivery.id}`;
  const discarding = {
    title: "Discard this delivery?",
    text: `${titleOf(delivery)} to ${delivery.connection} ${GIVING_UP}`,
    danger: true,
  };
  return [
    delivery.state === "dead" && action("Retry", posting(`${path}/retry`, "The delivery is on its way again.")),
    delivery.state === "uncertain" && settleAction(path, delivery),
    delivery.state in ADVICE &&
      askingAction("Discard", discarding, posting(`${path}/discard`, "The delivery is discarded.")),
  ];
}

function settleAction(path, { connection, in_doubt }) {
  const answers = { ...(in_doubt && { yes: "Yes: go on from the next call" }), no: "No: make the call again" };
  const dialog = {
    title: "Settle this delivery",
    text: ["The outcome of ", code(in_doubt) ?? "a call", ` is unknown. Look in ${connection} before you answer.`],
    fields: () => [
      select("Did the vendor do the work?", "happened", answers, { blank: "Choose…", required: true }),
      input("The vendor's id for what it made", "vendor_id"),
    ],
  };
  const settle = posting(`${path}/settle`, "The delivery is settled.");
  return askingAction("Settle", dialog, ({ happened, vendor_id }) =>
    settle({ happened: happened === "yes", vendor_id }),
  );
}

function resendAction(path) {
  const dialog = {
    title: "Send this again?",
    text: "A new delivery carries the record as it is now to the same connection.",
    fields: () =>
      select(
        "If the vendor may count it twice",
        "repeat",
        { allow: "Send it all the same" },
        { blank: "Do not send it" },
      ),
  };
  const resend = posting(`${path}/resend`, "A new delivery is queued.");
  return askingAction("Send again", dialog, ({ repeat }) => resend({ allow_repeat: repeat === "allow" }));
}

/** A retry is harmless, so it takes all that the filters match. Only what the operator has seen is given up. */
function bulkActions(query, shown) {
  const these = count(shown.length, "delivery", "deliveries");
  const retrying = {
    title: "Retry all that match?",
    text: "Every dead delivery under these filters, on every page.",
    style: "primary",
  };
  return [
    askingAction(
      "Discard these",
      { title: `Discard ${these}?`, text: `Those on this page ${GIVING_UP}`, danger: true },
      async () => reportTally(await post("/v1/deliveries/discard", { ids: shown.map((each) => each.id) }), "discarded"),
    ),
    askingAction("Retry all", retrying, async () =>
      reportTally(await post("/v1/deliveries/retry", filtersOf(query)), "retried"),
    ),
  ];
}
