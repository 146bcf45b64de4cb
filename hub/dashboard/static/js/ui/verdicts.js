// Showing verdicts, and giving one.

import { may } from "../api.js";
import { h } from "../dom.js";
import { words } from "../format.js";
import { askingAction, posting } from "./actions.js";
import { select, textarea } from "./fields.js";
import { badge, card, code, exactly, facts } from "./parts.js";

export const OUTCOMES = ["suspicious", "not_suspicious", "inconclusive"];
export const TYPOLOGIES = [
  "mule",
  "scam",
  "fraud",
  "sanctions",
  "pep",
  "money_laundering",
  "terrorist_financing",
  "structuring",
  "other",
];

export const verdictBadge = (verdict) =>
  verdict?.under_review ? [badge(verdict.outcome), " ", badge("under_review")] : badge(verdict?.outcome);

export const verdictCard = (verdict) =>
  verdict &&
  card(
    "Verdict",
    facts({
      Outcome: verdictBadge(verdict),
      Typology: verdict.typology && words(verdict.typology),
      Payment: badge(verdict.action),
      Note: verdict.note,
      Code: code(verdict.code),
      By: verdict.decided_by,
      Through: verdict.connection ?? "The API",
      Decided: exactly(verdict.decided_at),
    }),
  );

// Nothing is chosen beforehand: a verdict given by a slip can freeze an innocent person's account.
const CHOOSE = { blank: "Choose…", required: true };
const ACTIONS = ["release", "block"];

const judgementFields = () => [
  select("Outcome", "outcome", OUTCOMES, CHOOSE),
  select("Typology", "typology", TYPOLOGIES, { blank: "None" }),
  textarea("Note", "note"),
];

export function verdictAction(path, { holdsPayment }) {
  const fields = () => [
    judgementFields(),
    holdsPayment && select("Held payment", "action", ACTIONS, { blank: "As the outcome says" }),
  ];
  const text = [
    "It goes back to each alert's source. ",
    h("strong", null, "It cannot be taken back"),
    ", only followed by another.",
  ];
  const dialog = { title: "Give a verdict", text, fields, confirm: "Record verdict", style: "primary" };
  return (
    may("decide") && askingAction("Give a verdict", dialog, posting(`${path}/verdicts`, "The verdict is recorded."))
  );
}

/** For a screening that is held. The payment's fate is asked outright, and not left to follow from the outcome. */
export function decisionAction({ id, decision, title, parties }) {
  const dialog = {
    title: `Decide on ${title}`,
    text: [parties && `${parties}. `, h("strong", null, "A block is final."), " Its alerts stay as they are."],
    fields: () => [select("Decision", "action", ACTIONS, CHOOSE), ...judgementFields()],
    confirm: "Record decision",
  };
  const decide = posting(`/v1/screenings/${id}/verdicts`, "The decision is recorded.");
  return may("decide") && decision === "hold" && askingAction("Decide", dialog, decide);
}
