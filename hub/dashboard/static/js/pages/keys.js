import { get, post, session } from "../api.js";
import { h } from "../dom.js";
import { words } from "../format.js";
import { askingAction, posting } from "../ui/actions.js";
import { input, select } from "../ui/fields.js";
import { badge, code, empty, exactly, heading, twoLines, when } from "../ui/parts.js";
import { PAGE_SIZE, listing, table } from "../ui/table.js";

const ROLES = ["submitter", "reader", "analyst", "operator", "admin"];

export const keyName = ({ name, role }) => name ?? `Unnamed ${role} key`;

const stateOf = ({ revoked_at, expires_at }) =>
  revoked_at ? "revoked" : expires_at && new Date(expires_at) < Date.now() ? "expired" : "active";

export async function keysPage({ query }) {
  const { items, next } = await get("/v1/keys", { limit: PAGE_SIZE, ...query });
  const list = table(
    items,
    {
      Key: (key) => twoLines(keyName(key), session.me.name === `key:${key.id}` && "You are using this one"),
      Role: (key) => words(key.role),
      State: (key) => badge(stateOf(key)),
      Made: (key) => when(key.created_at),
      Expires: (key) => exactly(key.expires_at),
      Actions: (key) => stateOf(key) === "active" && [rotateAction(key), revokeAction(key)],
    },
    empty("No keys"),
  );
  return [
    heading("Keys", { below: "What systems and people log in with.", tools: createAction() }),
    listing([], list, next),
  ];
}

/** Outside the page, where no refresh takes it away. */
function showOnce({ key }) {
  const dialog = h("dialog", { "aria-label": "The new key" });
  const done = h("button", { class: "primary", onclick: () => dialog.close() }, "I have copied it");
  const text = "Copy it now. The hub keeps only its digest, and cannot show it again.";
  dialog.append(h("h2", null, "The new key"), h("p", null, text), h("p", { class: "secret" }, code(key)), done);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

function createAction() {
  const fields = () => [
    input("Who or what uses it", "name", { required: true }),
    select("Role", "role", ROLES, { blank: "Choose…", required: true }),
    input("Expires on", "day", { type: "date" }),
  ];
  const dialog = {
    title: "Make a key",
    text: "Give each person and system a key of its own.",
    fields,
    style: "primary",
  };
  return askingAction("Make a key", dialog, async ({ day, ...asked }) =>
    showOnce(await post("/v1/keys", { ...asked, expires_at: day && new Date(`${day}T23:59`).toISOString() })),
  );
}

function rotateAction(key) {
  const overlaps = { 3600: "In an hour", 86400: "In a day" };
  const fields = () => select("The old key ends", "overlap", overlaps, { blank: "At once" });
  const dialog = {
    title: `Rotate ${keyName(key)}?`,
    text: "The new key has the same name, role and lifetime.",
    fields,
  };
  return askingAction("Rotate", dialog, async ({ overlap }) =>
    showOnce(await post(`/v1/keys/${key.id}/rotate`, { overlap_seconds: Number(overlap) })),
  );
}

function revokeAction(key) {
  const dialog = {
    title: `Revoke ${keyName(key)}?`,
    text: "Its next request is refused. This is final.",
    danger: true,
  };
  return askingAction("Revoke", dialog, posting(`/v1/keys/${key.id}/revoke`, "The key is revoked."));
}
