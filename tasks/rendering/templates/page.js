
// A link to a folded section opens it.
function unfold() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  for (let node = target; node; node = node.parentElement) {
    if (node.tagName === "DETAILS") node.open = true;
  }
  target?.scrollIntoView();
}
addEventListener("hashchange", unfold);
addEventListener("click", (event) => {
  if (event.target.closest("a")?.href === location.href) unfold();
});
unfold();

// Paper shows what is folded.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const section of folded) section.open = true;
});
addEventListener("afterprint", () => {
  for (const section of folded) section.open = false;
});

// A heading sorts its table. Cells without a value go last in both directions.
function value(cell) {
  const text = (cell.firstChild?.textContent ?? "").trim();
  if (text === "" || text === "-") return null;
  if (cell.matches("th, .words") || !/^[<≤]?-?\d[\d.,]*(e[-+]\d+)?(\*|\/.*)?$/.test(text)) return text;
  return text.startsWith("<") ? 0 : parseFloat(text.replace(/[≤,]/g, ""));
}
function compare(a, b) {
  if (typeof a === "number" && typeof b === "number") return a - b;
  return String(a).localeCompare(String(b), undefined, { numeric: true });
}
for (const heading of document.querySelectorAll(".sortable thead th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  button.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const rows = [...body.rows].map((row) => [value(row.cells[heading.cellIndex]), row]);
    rows.sort(([a], [b]) => (a === null) - (b === null) || sign * compare(a, b));
    for (const [, row] of rows) body.append(row);
  });
}
