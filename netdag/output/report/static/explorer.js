// The network's controls, and the choice between the whole network and one gene's neighbourhood.

/** `onChange` gets the chosen network's title and edges. Returns a function that opens a gene. */
function makeExplorer(onChange) {
  const genes = new Map(records(data.genes).map((gene) => [gene.name, gene]));
  const [search, learner, group, variant, confidence, perturbed] = [
    "search",
    "learner",
    "group",
    "variant",
    "confidence",
    "perturbed",
  ].map(byId);
  const knockouts = new Map(data.knockouts);
  const details = byId("details");
  const graph = makeGraph(byId("graph"), open, (isCut) => {
    byId("status").textContent = isCut
      ? `${status}. The best ${MOST_EDGES} in view are drawn: zoom in for more.`
      : status;
  });
  let edges = [];
  let effects = [];
  let placeOf;
  let chosen = null;
  let status = "";

  /** Groups have only a final network, and only a learner has a network before de-correlation. */
  function chooseNetwork() {
    learner.disabled = group.value !== "";
    if (learner.disabled) learner.value = "";
    const own = data.learners[learner.value];
    const within = data.groups[group.value];
    variant.disabled = !own;
    confidence.disabled = Boolean(own);
    if (!own) variant.value = "decorrelated";
    const least = own ? 0 : Number(confidence.value);
    byId("least").value = formatShare(least);

    let title = "The final network";
    let hint = data.isDecorrelated ? "Choose a learner to compare before and after." : "";
    const when = ` ${variant.value === "raw" ? "before" : "after"} de-correlation`;
    if (own)
      [title, hint] = [
        `${own.label}'s network${data.isDecorrelated ? when : ""}`,
        "Only the final network has confidence.",
      ];
    if (within)
      [title, hint] = [
        `The network of ${within.name}`,
        "A group has only a final network.",
      ];
    byId("hint").textContent = hint;

    edges = records(own?.[variant.value] ?? within?.edges ?? data.consensus);
    perturbed.disabled = Boolean(own || within);
    effects = perturbed.value && !perturbed.disabled ? records(data.directEffects) : [];
    const framed = own ? [own.raw, own.decorrelated].flatMap(records) : [...edges, ...effects];
    placeOf = framing(genes, framed);
    if (own) edges.sort((one, other) => Math.abs(other.weight) - Math.abs(one.weight));
    if (least > 0) edges = edges.filter((edge) => edge.confidence >= least);
    onChange(
      least > 0 ? `${title}, at a confidence of ${formatShare(least)} or more` : title,
      edges,
    );
    draw();
  }

  function draw() {
    details.replaceChildren();
    if (chosen === null) drawWhole();
    else drawNeighbourhood();
  }

  function drawWhole() {
    const degrees = new Map();
    for (const end of [...effects, ...edges].flatMap((edge) => [edge.source, edge.target]))
      degrees.set(end, (degrees.get(end) ?? 0) + 1);
    const nodes = [...degrees].map(([name, degree]) => ({ name, degree, ...placeOf(name) }));
    nodes.sort((one, other) => other.degree - one.degree);
    const shownGenes = nodes.filter((node) => !genes.get(node.name).isPerturbation);
    status = `${count(edges.length, "edge")} among ${whole(shownGenes.length)} of ${count(data.nGenes, "gene")}`;
    show(nodes, [...effects, ...edges]);

    const text = search.value.trim();
    const listed = text
      ? [...genes.keys()].filter((name) => name.toLowerCase().includes(text.toLowerCase()))
      : shownGenes.map((node) => node.name);
    add(details, "h4", {}, text ? `Genes matching “${text}”` : "Most connected genes");
    if (!listed.length) addNote(text ? "No analysed gene matches." : "There are no edges.");
    const list = add(details, "ul");
    for (const name of listed.slice(0, text ? 100 : 18))
      addItem(list, name, count(degrees.get(name) ?? 0, "edge"));
  }

  function addNote(text) {
    add(details, "p", { class: "note" }, text);
  }

  function addItem(list, gene, remark) {
    const item = add(list, "li");
    appendGene(item, gene);
    add(item, "span", {}, remark);
  }

  function drawNeighbourhood() {
    const own = [...edges, ...effects].filter((edge) => [edge.source, edge.target].includes(chosen));
    const sides = {
      [data.hasRegulators ? "Regulators" : "Linked, arrow in"]: own.filter((edge) => edge.directed && edge.target === chosen),
      [data.hasRegulators ? "Targets" : "Linked, arrow out"]: own.filter((edge) => edge.directed && edge.source === chosen),
      "Direction undecided": own.filter((edge) => !edge.directed),
    };
    const partners = Object.values(sides).map((side) =>
      side.map((edge) => partnerOf(edge, chosen)),
    );
    status = `${chosen} has ${count(own.length, "edge")} here`;
    show(
      [{ name: chosen, x: 0.5, y: 0.5, degree: 30, isChosen: true }, ...ring(...partners)],
      own,
    );

    const back = add(details, "button", { id: "whole-network" }, "← Whole network");
    back.addEventListener("click", () => open(null));
    add(details, "h3", {}, chosen);
    for (const [title, side] of Object.entries(sides)) {
      add(details, "h4", {}, `${title} (${whole(side.length)})`);
      const list = add(details, "ul");
      for (const edge of side) {
        const sureness = edge.confidence == null ? "" : ` · ${formatShare(edge.confidence)}`;
        addItem(list, partnerOf(edge, chosen), formatWeight(edge.weight) + sureness);
      }
    }
    if (own.length)
      addNote(own[0].confidence == null ? "The numbers are weights." : "Weight · confidence");
    if (!perturbed.disabled && knockouts.has(chosen)) listKnockout();
  }

  function listKnockout() {
    add(details, "h4", {}, "If it were knocked out");
    const list = add(details, "ul", { id: "knockout" });
    for (const [gene, change] of knockouts.get(chosen)) addItem(list, gene, formatWeight(change));
    addNote(
      "Changes in log expression, predicted from the network alone. That misses regulation " +
        "by protein activity. netdag.knockout also uses the correlations and any screen.",
    );
  }

  function show(nodes, shownEdges) {
    const marked = (node) => ({ ...genes.get(node.name), ...node });
    graph.show(nodes.map(marked), shownEdges);
  }

  function choose(name) {
    chosen = name;
    graph.fit();
    draw();
  }

  function open(name) {
    search.value = name ?? "";
    choose(name);
  }

  search.addEventListener("input", () => {
    const text = search.value.trim();
    const alike = [...genes.keys()].find((name) => name.toLowerCase() === text.toLowerCase());
    choose(genes.has(text) ? text : (alike ?? null));
  });
  search.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && search.value && chosen === null)
      details.querySelector(".gene")?.click();
  });
  for (const control of [learner, group, variant, confidence, perturbed])
    control.addEventListener("input", chooseNetwork);
  byId("zoom-in").addEventListener("click", () => graph.zoomBy(1.6));
  byId("zoom-out").addEventListener("click", () => graph.zoomBy(1 / 1.6));
  byId("zoom-fit").addEventListener("click", graph.fit);
  chooseNetwork();
  return open;
}

/** A gene's stored place, stretched so that the genes of `edges` fill the view. */
function framing(genes, edges) {
  const ends = edges.flatMap((edge) => [genes.get(edge.source), genes.get(edge.target)]);
  const [across, up] = ["x", "y"].map((axis) => {
    const low = ends.reduce((least, gene) => Math.min(least, gene[axis]), Infinity);
    const high = ends.reduce((most, gene) => Math.max(most, gene[axis]), -Infinity);
    return (place) => (high > low ? (place - low) / (high - low) : 0.5);
  });
  return (name) => ({ x: across(genes.get(name).x), y: up(genes.get(name).y) });
}

/** Places around the centre: regulators left, targets right, the undecided above and below. */
function ring(regulators, targets, undecided) {
  const half = Math.ceil(undecided.length / 2);
  const arcs = [regulators, undecided.slice(0, half), targets, undecided.slice(half)];
  const total = arcs.flat().length;
  const step = Math.min(0.3, (2 * Math.PI) / (total + 3));
  const gap = (2 * Math.PI - total * step) / arcs.length;
  let angle = Math.PI + (regulators.length * step) / 2;
  return arcs.flatMap((arc) => {
    const nodes = arc.map((name, at) => {
      const own = angle - (at + 0.5) * step;
      return { name, degree: 4, x: 0.5 + 0.4 * Math.cos(own), y: 0.5 + 0.44 * Math.sin(own) };
    });
    angle -= arc.length * step + gap;
    return nodes;
  });
}
