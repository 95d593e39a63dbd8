// Sorts the table of targets: figures from the largest down at first, and names from A to Z.

const table = document.getElementById("targets");
const alphabet = new Intl.Collator(undefined, { numeric: true });

function compareCells(first, second) {
  if (first.dataset.value === undefined) return alphabet.compare(first.textContent, second.textContent);
  const [a, b] = [first, second].map(({ dataset: { value } }) => ({ inf: Infinity, nan: Number.MAX_VALUE })[value] ?? Number(value));
  return (a > b) - (a < b);
}

function sortBy(heading) {
  const column = heading.cellIndex;
  const before = heading.getAttribute("aria-sort");
  const ascending = before ? before === "descending" : column === 0;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const rows = [...table.tBodies[0].rows];
  rows.sort((a, b) => (ascending ? 1 : -1) * compareCells(a.cells[column], b.cells[column]));
  table.tBodies[0].append(...rows);
}

for (const button of table.tHead.querySelectorAll("button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
