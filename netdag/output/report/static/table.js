// Tables of edges that sort, filter by gene and show one page at a time.
//
// A column has a `title` and a `value` for each row, by which it sorts. Its cells show that value
// through `format`, unless it has its own `draw`. A column without any value is left out,
// and so is an `isOptional` one that has the same value in every row.

const PAGE_LENGTH = 12;
const naturalOrder = new Intl.Collator("en", { numeric: true }).compare;

/** Fill `container`, keeping the controls that it has. Returns a function that shows rows. */
function makeTable(container, allColumns) {
  const own = [...container.children];
  const tools = add(container, "div", { class: "tools" });
  tools.append(...own);
  const label = "Filter by gene";
  const filter = add(tools, "input", { type: "search", placeholder: label, "aria-label": label });
  const table = add(add(container, "div", { class: "scroll" }), "table");
  const head = add(add(table, "thead"), "tr");
  const body = add(table, "tbody");
  const pager = add(container, "div", { class: "pager" });
  const range = add(pager, "span");
  const previous = add(pager, "button", {}, "Previous");
  const next = add(pager, "button", {}, "Next");

  let allRows = [];
  let rows = [];
  let columns = [];
  let page = 0;
  let sorting = { column: null, rising: true };

  function arrange() {
    const wanted = filter.value.trim().toLowerCase();
    const matches = (name) => name.toLowerCase().includes(wanted);
    rows = allRows.filter((row) => matches(row.source) || matches(row.target));
    if (sorting.column) rows.sort(comparison(sorting));
    drawHead();
    turnTo(0);
  }

  function sortBy(column) {
    sorting = { column, rising: sorting.column === column ? !sorting.rising : !column.isNumber };
    arrange();
    head.querySelector("[aria-sort] button").focus();
  }

  function drawHead() {
    head.replaceChildren();
    const way = sorting.rising ? "ascending" : "descending";
    for (const column of columns) {
      const sorted = column === sorting.column && way;
      const cell = add(head, "th", { class: column.isNumber && "number", "aria-sort": sorted });
      add(cell, "button", {}, column.title).addEventListener("click", () => sortBy(column));
    }
  }

  function turnTo(number) {
    page = number;
    const start = page * PAGE_LENGTH;
    const end = Math.min(start + PAGE_LENGTH, rows.length);
    body.replaceChildren();
    for (const row of rows.slice(start, end)) {
      const line = add(body, "tr");
      for (const column of columns) drawCell(add(line, "td"), column, row);
    }
    range.textContent = rows.length
      ? `${whole(start + 1)}–${whole(end)} of ${whole(rows.length)}`
      : "No edges";
    previous.disabled = page === 0;
    next.disabled = end === rows.length;
  }

  filter.addEventListener("input", arrange);
  previous.addEventListener("click", () => turnTo(page - 1));
  next.addEventListener("click", () => turnTo(page + 1));

  return (shown) => {
    allRows = shown;
    columns = allColumns.filter((column) => {
      const values = new Set(shown.map(column.value).filter((value) => value != null));
      return values.size > (column.isOptional ? 1 : 0);
    });
    arrange();
  };
}

function drawCell(cell, column, row) {
  const value = column.value(row);
  cell.classList.toggle("number", Boolean(column.isNumber));
  cell.classList.toggle("missing", value == null);
  if (value == null) cell.textContent = "·";
  else if (column.draw) column.draw(cell, row);
  else cell.textContent = column.format ? column.format(value) : value;
}

/** Missing values come last either way. */
function comparison({ column, rising }) {
  return (one, other) => {
    const [first, second] = [column.value(one), column.value(other)];
    if (first == null || second == null) return (first == null) - (second == null);
    return (rising ? 1 : -1) * (column.isNumber ? first - second : naturalOrder(first, second));
  };
}
