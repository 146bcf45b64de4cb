// Building elements. A child that is not a node becomes a text node, so no value is ever read as markup.

/** Children may be nested in arrays, and `null`, `undefined`, `false` and "" are left out. */
export const h = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const isAbsent = (value) => value == null || value === false || value === "";

const HANDLERS = ["onclick", "onchange", "onsubmit"];

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat(Infinity)) if (!isAbsent(child)) element.append(child);
  return element;
}

/**
 * Make the children of `shown` equal to those of `fresh`, keeping the nodes that both have.
 *
 * That is what lets a page refresh without losing focus, scroll or half-typed text. A node with a `data-key` is only
 * ever matched to the same key, so a focused button never comes to act on another row.
 */
export function morph(shown, fresh) {
  const unused = [...shown.childNodes];
  const pairs = [...fresh.childNodes].map((node) => {
    const at = unused.findIndex((old) => old.nodeName === node.nodeName && old.dataset?.key === node.dataset?.key);
    return [at < 0 ? null : unused.splice(at, 1)[0], node];
  });
  for (const old of unused) old.remove();
  pairs.forEach(([old, node], at) => {
    if (old) update(old, node);
    if (shown.childNodes[at] !== (old ?? node)) shown.insertBefore(old ?? node, shown.childNodes[at] ?? null);
  });
}

function update(old, node) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== node.data) old.data = node.data;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...node.getAttributeNames()])) {
    if (name === "open" || name === "aria-busy") continue; // the user's doing, not the data's
    if (!node.hasAttribute(name)) old.removeAttribute(name);
    else if (old.getAttribute(name) !== node.getAttribute(name)) old.setAttribute(name, node.getAttribute(name));
  }
  for (const name of HANDLERS) old[name] = node[name];
  morph(old, node);
}
