import { get } from "../api.js";
import { h } from "../dom.js";
import { card, empty, exactly, linkTo, toneOf } from "./parts.js";

/** `path` is the record's in the API. */
export async function timelineCard(path) {
  const { items, truncated } = await get(`${path}/timeline`);
  const list = items.length ? h("ol", { class: "timeline" }, items.map(step)) : empty("Nothing has happened to it yet");
  return card("Timeline", list, truncated && h("small", null, "Only the latest steps are told"));
}

function step({ at, type, id, summary, delivery, attempt, verdict }) {
  const tone = toneOf(delivery?.state ?? attempt?.result ?? verdict?.outcome ?? type);
  const notes = [attempt?.note ?? verdict?.note ?? (delivery?.log.length === 0 && delivery.note)].filter(Boolean);
  return h(
    "li",
    { class: tone },
    h("div", null, linkTo(type, id, summary), notes.length > 0 && h("div", null, h("small", null, notes.join(" · ")))),
    exactly(at),
  );
}
