// Form fields, each with its label.

import { h } from "../dom.js";
import { words } from "../format.js";

const labelled = (label, control) => h("label", { class: "field" }, h("span", null, label), control);

export const input = (label, name, attributes) =>
  labelled(label, h("input", { name, autocomplete: "off", ...attributes }));

export const textarea = (label, name) => labelled(label, h("textarea", { name, rows: 3 }));

/** `options` is a list of codes, or maps each value to its text. */
export function select(label, name, options, { value, blank = "Any", required } = {}) {
  const pairs = Array.isArray(options) ? options.map((code) => [code, words(code)]) : Object.entries(options);
  const option = ([code, text]) => h("option", { value: code, selected: code === value, "data-key": code }, text);
  return labelled(label, h("select", { name, required }, [["", blank], ...pairs].map(option)));
}

/** A field left empty is null. */
export const valuesOf = (form) =>
  Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim() || null]));

/** The filters `since` and `until`. */
export const periodFields = ({ since, until }) => [
  input("From (UTC)", "since", { type: "date", value: since }),
  input("To", "until", { type: "date", value: until }),
];
