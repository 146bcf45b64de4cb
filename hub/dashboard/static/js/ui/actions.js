// Doing things: buttons and forms that call the hub, say how it went, and refresh the page.

import { Problem, post } from "../api.js";
import { h } from "../dom.js";
import { number, sentence } from "../format.js";
import { refresh } from "../navigation.js";
import { valuesOf } from "./fields.js";

const TOAST_SECONDS = { good: 6, bad: 15 };
const WORKER_SECONDS = 2; // by then a worker has mostly done what an action set off

function toast(text, tone) {
  const note = h("p", { class: `toast ${tone}` }, text);
  document.getElementById("toasts").append(note);
  setTimeout(() => note.remove(), TOAST_SECONDS[tone] * 1000);
}

/** `work` may return what to tell the user. While it runs, a second click does nothing. */
async function run(control, work, complain) {
  if (control.hasAttribute("aria-busy")) return;
  control.setAttribute("aria-busy", "true");
  try {
    const said = await work();
    if (typeof said === "string") toast(said, "good");
  } catch (problem) {
    if (!(problem instanceof Problem)) throw problem;
    complain(sentence(problem.message));
  } finally {
    control.removeAttribute("aria-busy");
    refresh();
    setTimeout(refresh, WORKER_SECONDS * 1000);
  }
}

/** What became of a bulk action. `done` is such as "retried". */
export function reportTally({ changed, refused, refusals }, done) {
  const said = `${number(changed)} ${done}.`;
  return refused ? toast(`${said} ${number(refused)} refused, the first because: ${refusals[0].reason}`, "bad") : said;
}

/** Work that posts and then says `done`. */
export const posting = (path, done) => async (values) => {
  await post(path, values);
  return done;
};

export function action(label, work, style) {
  const onclick = (event) => run(event.currentTarget, work, (text) => toast(text, "bad"));
  return h("button", { type: "button", class: style, "data-key": label, onclick }, label);
}

/** `work` gets the form's values. A refusal is shown in the form, which keeps what was typed. */
export function form(fields, buttons, work, notice) {
  const complaint = h("p", { class: "complaint", role: "alert" }, notice);
  const onsubmit = (event) => {
    event.preventDefault();
    run(
      event.currentTarget,
      () => work(valuesOf(event.target)),
      (text) => complaint.replaceChildren(text),
    );
  };
  return h("form", { class: "form", onsubmit }, fields, complaint, h("div", { class: "tools" }, buttons));
}

/** A button that first explains and asks. The dialog lies outside the page, where no refresh touches it. */
export function askingAction(label, { title, text, fields = () => [], confirm = label, style, danger }, work) {
  const open = () => {
    const dialog = h("dialog", { "aria-label": title });
    const buttons = [
      h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
      h("button", { class: danger ? "danger" : "primary" }, confirm),
    ];
    const workThenClose = async (values) => {
      const said = await work(values);
      dialog.close();
      return said;
    };
    dialog.append(h("h2", null, title), h("p", null, text), form(fields(), buttons, workThenClose));
    dialog.addEventListener("close", () => dialog.remove());
    document.body.append(dialog);
    dialog.showModal();
  };
  return h("button", { type: "button", class: style, "data-key": label, onclick: open }, label);
}
