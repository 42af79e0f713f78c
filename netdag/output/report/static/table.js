// Tables of edges that sort, filter by gene and show one page at a time.
//
// A column has a `title` and a `value` for each row, by which it sorts. Its cells show that value
// through `format`, unless it has its own `draw`. A column without any value is left out.

const PAGE_LENGTH = 12;
const naturalOrder = new Intl.Collator("en", { numeric: true }).compare;

/** Fill `container`, keeping the controls that it has. Returns a function that shows rows. */
function makeTable(container, allColumns) {
  const root = d3.select(container);
  const own = [...container.children];
  const tools = root.append("div").attr("class", "tools");
  tools.node().append(...own);
  const filter = tools.append("input").attr("type", "search");
  filter.attr("placeholder", "Filter by gene").attr("aria-label", "Filter by gene");
  const table = root.append("div").attr("class", "scroll").append("table");
  const head = table.append("thead").append("tr");
  const body = table.append("tbody");
  const pager = root.append("div").attr("class", "pager");
  const range = pager.append("span");
  const previous = pager.append("button").text("Previous");
  const next = pager.append("button").text("Next");

  let allRows = [];
  let rows = [];
  let columns = [];
  let page = 0;
  let sorting = { column: null, rising: true };

  function arrange() {
    const wanted = filter.property("value").trim().toLowerCase();
    const matches = (name) => name.toLowerCase().includes(wanted);
    rows = allRows.filter((row) => matches(row.source) || matches(row.target));
    if (sorting.column) rows.sort(comparison(sorting));
    drawHead();
    turnTo(0);
  }

  function sortBy(column) {
    sorting = { column, rising: sorting.column === column ? !sorting.rising : !column.isNumber };
    arrange();
  }

  function drawHead() {
    const cells = head.selectAll("th").data(columns, (column) => allColumns.indexOf(column));
    cells.exit().remove();
    const added = cells
      .enter()
      .append("th")
      .classed("number", (column) => column.isNumber);
    added
      .append("button")
      .text((column) => column.title)
      .on("click", sortBy);
    const way = sorting.rising ? "ascending" : "descending";
    added.merge(cells).attr("aria-sort", (column) => (column === sorting.column ? way : null));
  }

  function turnTo(number) {
    page = number;
    const start = page * PAGE_LENGTH;
    const end = Math.min(start + PAGE_LENGTH, rows.length);
    body.selectAll("tr").remove();
    for (const row of rows.slice(start, end)) {
      const line = body.append("tr");
      for (const column of columns) drawCell(line.append("td"), column, row);
    }
    range.text(
      rows.length ? `${whole(start + 1)}–${whole(end)} of ${whole(rows.length)}` : "No edges",
    );
    previous.property("disabled", page === 0);
    next.property("disabled", end === rows.length);
  }

  filter.on("input", arrange);
  previous.on("click", () => turnTo(page - 1));
  next.on("click", () => turnTo(page + 1));

  return (shown) => {
    allRows = shown;
    columns = allColumns.filter((column) => shown.some((row) => column.value(row) != null));
    arrange();
  };
}

function drawCell(cell, column, row) {
  const value = column.value(row);
  cell.classed("number", column.isNumber);
  if (value == null) cell.classed("missing", true).text("·");
  else if (column.draw) column.draw(cell, row);
  else cell.text(column.format ? column.format(value) : value);
}

/** Missing values come last either way. */
function comparison({ column, rising }) {
  return (one, other) => {
    const [first, second] = [column.value(one), column.value(other)];
    if (first == null || second == null) return (first == null) - (second == null);
    return (rising ? 1 : -1) * (column.isNumber ? first - second : naturalOrder(first, second));
  };
}
