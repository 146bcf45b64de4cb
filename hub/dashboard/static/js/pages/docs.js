// The API reference, drawn from the OpenAPI document.

import { get } from "../api.js";
import { h } from "../dom.js";
import { words } from "../format.js";
import { apiLink, card, chips, code, heading } from "../ui/parts.js";
import { table } from "../ui/table.js";

const LIMITS = { minimum: "at least", maximum: "at most", maxItems: "most items", default: "default" };

export async function docsPage() {
  const { info, paths, components } = await get("/openapi.json");
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
  );
  operations.sort((a, b) => a.path.localeCompare(b.path));
  const groups = [...Map.groupBy(operations, (operation) => operation.tags?.[0] ?? "other")];
  groups.sort(([a], [b]) => a.localeCompare(b));
  const below = prose(
    `${info.description} Send a key as \`Authorization: Bearer <key>\`. Errors are RFC 9457 problem documents.`,
  );
  return [
    heading("API reference", {
      above: `Version ${info.version}`,
      below,
      tools: apiLink("/openapi.json", "openapi.json"),
    }),
    chips(
      "Sections",
      Object.fromEntries([...groups.map(([tag]) => tag), "schemas"].map((tag) => [words(tag), `#${anchorOf(tag)}`])),
    ),
    groups.map(([tag, members]) => section(tag, members.map(operationEntry))),
    section("schemas", Object.entries(components.schemas).map(schemaEntry)),
  ];
}

const anchorOf = (tag) => `tag-${tag.replaceAll(" ", "-")}`;

const section = (tag, entries) => h("div", { id: anchorOf(tag) }, card(words(tag), entries));

const entry = (summary, content) => h("details", { class: "entry" }, h("summary", null, summary), content);

/** Descriptions mark code with backticks. */
const prose = (text = "") => text.split("`").map((part, at) => (at % 2 ? code(part) : part));

function operationEntry({ path, method, summary, description, parameters = [], requestBody, responses }) {
  const bodies = [
    ["Request", requestBody],
    ...Object.entries(responses).map(([status, reply]) => [`Reply ${status}`, reply]),
  ];
  const fields = parameters.map(({ name, required, schema, description }) => ({
    description,
    ...schema,
    name,
    required,
  }));
  return entry(
    [
      h("span", { class: `badge method ${method === "get" ? "busy" : "good"}` }, method.toUpperCase()),
      code(path),
      h("small", null, summary),
    ],
    [
      description && h("p", null, prose(description)),
      fieldTable("Parameter", fields),
      bodies.map(([title, body]) =>
        Object.entries(body?.content ?? {}).map(([media, { schema }]) =>
          h("p", null, h("strong", null, title), " ", typeOf(schema), " ", h("small", null, media)),
        ),
      ),
    ],
  );
}

function schemaEntry([name, schema]) {
  const fields = Object.entries(schema.properties ?? {}).map(([field, property]) => ({
    ...property,
    name: field,
    required: schema.required?.includes(field),
  }));
  // A browser opens the `details` around the target of a link.
  return entry(
    code(name),
    h(
      "div",
      { id: `schema-${name}` },
      schema.description && h("p", null, prose(schema.description)),
      fieldTable("Field", fields) ?? h("p", null, typeOf(schema)),
    ),
  );
}

const fieldTable = (title, fields) =>
  table(
    fields,
    {
      [title]: (field) => [code(field.name), field.required && h("small", null, " required")],
      Type: typeOf,
      Meaning: (field) => field.description && prose(field.description),
    },
    null,
    (field) => field.name,
  );

function typeOf(schema = {}) {
  const either = (choices) => choices.flatMap((choice, at) => [at > 0 && " | ", choice]);
  if (schema.$ref) {
    const name = schema.$ref.split("/").pop();
    return h("a", { href: `#schema-${name}` }, name);
  }
  if (schema.anyOf ?? schema.oneOf) return either((schema.anyOf ?? schema.oneOf).map(typeOf));
  if (schema.enum || "const" in schema)
    return either((schema.enum ?? [schema.const]).map((value) => code(String(value))));
  if (schema.type === "array") return ["array of ", typeOf(schema.items)];
  if (typeof schema.additionalProperties === "object") return ["map of ", typeOf(schema.additionalProperties)];
  const limits = Object.entries(LIMITS).filter(([key]) => schema[key] != null && typeof schema[key] !== "object");
  return [
    schema.format ?? schema.type ?? "any",
    limits.map(([key, text]) => h("small", null, `, ${text} ${schema[key]}`)),
  ];
}
