// The result, and the pieces of text and markup that all views of it share.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const whole = d3.format(",");
const count = (amount, noun) => `${whole(amount)} ${noun}${amount === 1 ? "" : "s"}`;
const formatWeight = (weight) => d3.format("+.3f")(weight).replace("-", "−");
const formatShare = d3.format(".2f");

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
  parent.append("button").attr("class", "gene").text(name);
}

/** The legend's picture of an edge. */
function appendLink(parent, edge) {
  const picture = parent.append("svg").attr("class", "link").attr("role", "img");
  picture.append("title").text(describe(edge));
  picture.append("use").attr("href", `#${signOf(edge)}-${kindOf(edge)}`);
}
