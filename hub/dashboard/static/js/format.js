// Values as people read them.

const MOMENT = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });
const UNITS = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
];

const NOUNS = { actor: "customer", transaction: "payment" };

/** A type of record, as people call it. */
export const noun = (type) => NOUNS[type] ?? type;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** `not_suspicious` becomes "Not suspicious". */
export const words = (code) =>
  ["kyc", "pep"].includes(code) ? code.toUpperCase() : sentence(code.replace(/[_.]/g, " "));

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export const number = (value) => value.toLocaleString("en");

export const capped = (value, limit) => `${number(value)}${value >= limit ? "+" : ""}`;

export const count = (value, one, many = `${one}s`) => `${number(value)} ${value === 1 ? one : many}`;

export const percent = (share) => (share == null ? null : `${+(share * 100).toFixed(1)}%`);

/** The amount stays text: as a number it could lose digits. */
export function money({ value, currency }) {
  const [whole, ...fraction] = value.split(".");
  return `${[whole.replace(/\B(?=(\d{3})+$)/g, ","), ...fraction].join(".")} ${currency}`;
}

export function duration(seconds) {
  const [unit, size] = UNITS.find(([, size]) => seconds >= size) ?? ["s", 1];
  return `${Math.floor(seconds / size)} ${unit}`;
}

export const moment = (time) => MOMENT.format(new Date(time));

export function ago(time) {
  const seconds = (Date.now() - new Date(time)) / 1000;
  if (Math.abs(seconds) < 5) return "just now";
  return seconds > 0 ? `${duration(seconds)} ago` : `in ${duration(-seconds)}`;
}

export const clip = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);

export const subjectName = (subject) =>
  subject && (subject.name ?? subject.account_number ?? subject.actor_id ?? subject.account_id);

export const actorName = (actor) =>
  actor.name ?? [actor.first_name, actor.middle_name, actor.last_name].filter(Boolean).join(" ");

/** The customer that a record is about, or else what it says of its subject. */
export function aboutWhom({ customers }, subject) {
  const names = customers.filter((each) => each.is_subject && each.name).map((each) => each.name);
  return names.length ? names.join(", ") : subjectName(subject);
}

/** JSON with one value on a line, and other text as it is. It is never parsed into numbers, which could lose digits. */
export function indented(text) {
  try {
    JSON.parse(text);
  } catch {
    return text;
  }
  let depth = 0;
  const line = () => `\n${"  ".repeat(Math.min(depth, 40))}`;
  return text.replace(/"(?:[^"\\]|\\.)*"|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g, (token) => {
    if (token === "{" || token === "[") depth += 1;
    if (token === "}" || token === "]") return (depth--, line() + token);
    if (token === "{" || token === "[" || token === ",") return token + line();
    return token === ":" ? ": " : token.trim();
  });
}
