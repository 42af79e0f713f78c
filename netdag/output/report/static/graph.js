// Draw genes and edges. Zooming spreads the genes out and leaves their size alone, so that more
// names and edges come into view.

const MOST_EDGES = 500;
const MOST_NAMES = 250;
const NAMES_IN_A_CROWD = 30;
const MARGIN = 56;

/**
 * Returns `show(nodes, edges)`, `zoomBy` and `fit`. Nodes have `name`, and `x` and `y` from 0 to 1,
 * and come most important first, as do the edges. `onDraw` is told whether edges were left out.
 */
function makeGraph(element, onPick, onDraw) {
  const svg = d3.select(element);
  const [edgeLayer, nodeLayer, nameLayer] = [0, 1, 2].map(() => svg.append("g"));
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `11px ${getComputedStyle(element).fontFamily}`;
  const zoom = d3.zoom().scaleExtent([1, 40]).on("zoom", draw);
  // A plain scroll belongs to the page.
  zoom.filter(() =>
    d3.event.type === "wheel" ? d3.event.ctrlKey || d3.event.metaKey : !d3.event.button,
  );
  svg.call(zoom);
  window.addEventListener("resize", draw);

  let nodes = [];
  let edges = [];
  let named = new Map();

  function draw() {
    const { width, height } = element.getBoundingClientRect();
    const view = d3.zoomTransform(element);
    const isInView = ({ left, top }) => left > 0 && left < width && top > 0 && top < height;
    const scale = Math.min(1, Math.sqrt((300 * view.k) / nodes.length));
    for (const node of nodes) {
      node.left = view.applyX(MARGIN + node.x * (width - 2 * MARGIN));
      node.top = view.applyY(height - MARGIN / 2 - node.y * (height - MARGIN));
      node.radius = scale * Math.min(12, 3 + 1.3 * Math.sqrt(node.degree));
    }
    const endsInView = (edge) =>
      isInView(named.get(edge.source)) + isInView(named.get(edge.target));
    const near = edges.filter(endsInView);
    const drawn = near.slice(0, MOST_EDGES);
    // A gene whose edges were left out would seem to have none.
    const ends = new Set(drawn.flatMap((edge) => [edge.source, edge.target]));
    const visible = nodes.filter(
      (node) => isInView(node) && (node.isChosen || ends.has(node.name)),
    );
    drawEdges(drawn, scale).classed("leaving", (edge) => endsInView(edge) === 1);
    drawNodes(visible);
    drawNames(visible, drawn);
    onDraw(near.length > MOST_EDGES);
  }

  function drawEdges(shown, scale) {
    const groups = join(edgeLayer, "g", shown, (added) => {
      added.append("path").attr("class", "line");
      added.append("path").attr("class", "mark");
      added.append("title");
    });
    groups.attr("class", (edge) => `edge ${signOf(edge)} ${kindOf(edge)}`);
    groups.style(
      "stroke-width",
      (edge) => (0.4 + 0.6 * scale) * (0.6 + 1.2 * (edge.confidence ?? 0.6) ** 2),
    );
    groups.each(function (edge) {
      const [line, mark] = edgePaths(
        edge,
        named.get(edge.source),
        named.get(edge.target),
        0.4 + 0.6 * scale,
      );
      this.children[0].setAttribute("d", line);
      this.children[1].setAttribute("d", mark);
      this.children[2].textContent = `${edge.source}, ${edge.target}: ${formatWeight(edge.weight)}, ${kindOf(edge)}`;
    });
    return groups;
  }

  function drawNodes(shown) {
    const circles = join(nodeLayer, "circle", shown, (added) => {
      added.on("click", (node) => onPick(node.name)).append("title");
    });
    circles.attr("cx", (node) => node.left).attr("cy", (node) => node.top);
    circles.attr("r", (node) => node.radius).classed("chosen", (node) => node.isChosen);
    circles.select("title").text((node) => node.name);
  }

  /** Name the genes in turn, each on the freest side where it hides no gene or earlier name. */
  function drawNames(shown, drawnEdges) {
    const isCrowded = shown.length > MOST_NAMES;
    const taken = isCrowded
      ? []
      : shown.map((node) => ({ ...node, across: node.radius, down: node.radius }));
    const names = [];
    for (const node of isCrowded ? shown.slice(0, NAMES_IN_A_CROWD) : shown) {
      const own = drawnEdges.filter(
        (edge) => edge.source === node.name || edge.target === node.name,
      );
      const partners = own.map((edge) => named.get(partnerOf(edge, node.name)));
      const boxes = nameBoxes(node, ruler.measureText(node.name).width, partners);
      const box =
        boxes.find((one) => !taken.some((other) => overlap(one, other))) ??
        (node.isChosen && boxes[0]);
      if (!box) continue;
      taken.push(box);
      names.push({ node, ...box });
    }
    const texts = join(nameLayer, "text", names, (added) =>
      added.on("click", (name) => onPick(name.node.name)),
    );
    texts.attr("x", (name) => name.left).attr("y", (name) => name.top);
    texts.classed("chosen", (name) => name.node.isChosen).text((name) => name.node.name);
  }

  return {
    show(newNodes, newEdges) {
      [nodes, edges] = [newNodes, newEdges];
      named = new Map(nodes.map((node) => [node.name, node]));
      draw();
    },
    zoomBy: (factor) => svg.call(zoom.scaleBy, factor),
    fit: () => svg.call(zoom.transform, d3.zoomIdentity),
  };
}

/** One child of `layer` per item. `build` gets the children that are new. */
function join(layer, tag, items, build) {
  const present = layer.selectAll(tag).data(items);
  present.exit().remove();
  return present.enter().append(tag).call(build).merge(present);
}

/** Where a name could go, by centre and half-size. The sides far from the gene's edges come first. */
function nameBoxes(node, width, partners) {
  const [across, down] = [width / 2 + 1, 6];
  const angles = partners.map((other) => Math.atan2(other.top - node.top, other.left - node.left));
  const boxes = [-0.5, 0.5, 0, 1].map((turn) => ({
    left: node.left + Math.cos(turn * Math.PI) * (node.radius + 2 + across),
    top: node.top + Math.sin(turn * Math.PI) * (node.radius + 2 + down),
    across,
    down,
    crowding: Math.max(-1, ...angles.map((angle) => Math.cos(angle - turn * Math.PI))),
  }));
  return boxes.sort((one, other) => one.crowding - other.crowding);
}

function overlap(one, other) {
  return (
    Math.abs(one.left - other.left) < one.across + other.across &&
    Math.abs(one.top - other.top) < one.down + other.down
  );
}

/** The line, and its mark: an arrowhead, a bar, or a diamond halfway for an undecided direction. */
function edgePaths(edge, from, to, size) {
  const length = Math.hypot(to.left - from.left, to.top - from.top) || 1;
  const [cos, sin] = [(to.left - from.left) / length, (to.top - from.top) / length];
  const at = (along, aside = 0) =>
    `${from.left + along * cos - aside * sin},${from.top + along * sin + aside * cos}`;
  const tip = length - to.radius - 2.5;
  if (!edge.directed) {
    const [middle, half] = [length / 2, 3.5 * size];
    const diamond = `M${at(middle - half)}L${at(middle, half)}L${at(middle + half)}L${at(middle, -half)}Z`;
    return [`M${at(0)}L${at(length)}`, diamond];
  }
  const base = tip - 7 * size;
  if (signOf(edge) === "negative")
    return [`M${at(tip)}L${at(0)}`, `M${at(tip, -5 * size)}L${at(tip, 5 * size)}`];
  return [`M${at(0)}L${at(base)}`, `M${at(tip)}L${at(base, 3 * size)}L${at(base, -3 * size)}Z`];
}
