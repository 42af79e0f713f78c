// Set up the tables and the explorer.

const geneColumn = (title, end) => ({
  title,
  value: (edge) => edge[end],
  draw: (cell, edge) => appendGene(cell, edge[end]),
});
const numberColumn = (title, key, format) => ({
  title,
  value: (edge) => edge[key],
  format,
  isNumber: true,
});
const learnerLabels = new Map(data.learners.map((learner) => [learner.name, learner.label]));

const source = geneColumn("Source", "source");
const target = geneColumn("Target", "target");
const link = { title: "Edge", value: describe, draw: appendLink };
const weight = numberColumn("Weight", "weight", formatWeight);
const direction = {
  title: "Direction",
  isOptional: true,
  value(edge) {
    if (edge.oriented_by_experiment) return "from an experiment";
    return edge.oriented_by_prior ? "from the prior" : kindOf(edge);
  },
};

const showEdges = makeTable(byId("edge-table"), [
  source,
  link,
  target,
  weight,
  numberColumn("Confidence", "confidence", formatShare),
  numberColumn("q-value", "q_value", (q) => (q < 0.0001 ? "< 0.0001" : q.toPrecision(1))),
  direction,
  { ...numberColumn("Direction confidence", "direction_confidence", formatShare), isOptional: true },
  { title: "Program", isOptional: true, value: (edge) => edge.program },
  {
    title: "Found by",
    isOptional: true,
    value: (edge) =>
      edge.learners
        ?.split(",")
        .map((name) => learnerLabels.get(name) ?? "regression")
        .join(", "),
  },
  {
    title: "Prior network",
    isOptional: true,
    value: (edge) => (edge.in_prior_network == null ? null : edge.in_prior_network ? "yes" : "no"),
  },
  {
    title: "Within cell types",
    value: (edge) =>
      edge.within_cell_types == null ? null : edge.within_cell_types ? "holds" : "does not hold",
  },
]);

const openGene = makeExplorer((title, edges) => {
  byId("edges-of").textContent = `${title}, as chosen above.`;
  showEdges(edges);
});

/** Call `show` with a menu's value, now and whenever it changes. */
function follow(menu, show) {
  menu.addEventListener("input", () => show(menu.value));
  show(menu.value);
}

if (data.isDecorrelated) {
  const change = { title: "Change", value: (edge) => edge.change };
  const showChanges = makeTable(byId("change-table"), [source, link, target, weight, change]);
  follow(byId("change-learner"), (number) => {
    const edges = ["removed", "added"].flatMap((change) =>
      records(data.learners[number][change]).map((edge) => ({ ...edge, change })),
    );
    showChanges(edges.sort((one, other) => Math.abs(other.weight) - Math.abs(one.weight)));
  });
}

if (data.groupEdges) {
  const edges = records(data.groupEdges);
  const weights = data.groups.map(({ name }) => numberColumn(name, `weight ${name}`, formatWeight));
  const showGroups = makeTable(byId("group-table"), [
    source,
    target,
    direction,
    numberColumn("Groups", "n_groups"),
    ...weights,
    { ...numberColumn("q", "q_value", (value) => value.toPrecision(1)), isOptional: true },
  ]);
  follow(byId("group-status"), (status) =>
    showGroups(edges.filter((edge) => !status || edge.status === status)),
  );
}

document.addEventListener("click", (event) => {
  if (!event.target.matches("button.gene")) return;
  openGene(event.target.textContent);
  byId("network").scrollIntoView();
});

for (const link of document.querySelectorAll('a[href="#evidence"]')) {
  link.addEventListener("click", () => (byId("evidence").open = true));
}

// Each figure is in the page once, and its link borrows it.
for (const figure of document.querySelectorAll("figure:has(img)")) {
  figure.querySelector("a[download]").href = figure.querySelector("img").src;
}
