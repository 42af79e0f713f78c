// The result, and the pieces of text and markup that all views of it share.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const whole = (amount) => amount.toLocaleString("en-US");
const count = (amount, noun) => `${whole(amount)} ${noun}${amount === 1 ? "" : "s"}`;
const formatWeight = (weight) => (weight < 0 ? "−" : "+") + Math.abs(weight).toFixed(3);
const formatShare = (share) => share.toFixed(2);

/** Append an element, of SVG if its parent or its tag is. `attributes` without a value are skipped. */
function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(space, tag));
  for (const [name, value] of Object.entries(attributes))
    if (value || value === 0) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

/** The rows of a stored table, as objects. */
function records({ columns, rows }) {
  return rows.map((row) => Object.fromEntries(columns.map((column, at) => [column, row[at]])));
}

const signOf = (edge) => (edge.weight < 0 ? "negative" : "positive");
const kindOf = (edge) => (edge.directed ? "directed" : "undecided");
const describe = (edge) => `${signOf(edge)}, ${kindOf(edge)}`;
const partnerOf = (edge, gene) => (edge.source === gene ? edge.target : edge.source);

/** A button that opens a gene in the explorer. */
function appendGene(parent, name) {
  add(parent, "button", { class: "gene" }, name);
}

/** The legend's picture of an edge. */
function appendLink(parent, edge) {
  const picture = add(parent, "svg", { class: "link", role: "img" });
  add(picture, "title", {}, describe(edge));
  add(picture, "use", { href: `#${signOf(edge)}-${kindOf(edge)}` });
}
