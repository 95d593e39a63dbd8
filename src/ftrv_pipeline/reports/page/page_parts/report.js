// This script serves the page of a plan: its switches make agents fail, and its table of targets can be sorted.

const switches = [...document.getElementsByName("faulty")];

// Returns the longest time between two visits in the patrol that is played, and the vertex where it passes.
function longestGapSeen() {
  let longest = { ticks: -1 };
  for (const [vertex, { from, until }] of visits) {
    if (lost.has(vertex)) continue;
    until.forEach((left, at) => {
      const ticks = Math.min(from[at + 1] ?? data.end, data.end) - left;
      if (ticks > longest.ticks) longest = { ticks, vertex };
    });
  }
  return longest;
}

// `write.py` has put the exact wait into words for some sets of agents. For others it is measured here.
function waitText(failed) {
  if (lost.size === data.targets.length) return "";
  if (failed.join() in data.faultWaits) return data.faultWaits[failed.join()];
  const { ticks, vertex } = longestGapSeen();
  const which = lost.size ? "Among the others, the" : "The";
  return `${which} longest time without a visit in the patrol that is played here is ${timeText(ticks)}, at ${data.names[vertex]}.`;
}

function applySwitches() {
  const failed = [...switches.keys()].filter((agent) => switches[agent].checked);
  setFaulty(failed);
  const who = failed.length > 1 ? `Agents ${failed.join(", ")} have failed.` : `Agent ${failed[0]} has failed.`;
  const crosses = `No working agent visits ${lost.size} of the ${data.targets.length} targets, marked with a cross.`;
  byId("fault-status").textContent = [failed.length ? who : "All agents work.", lost.size && crosses, waitText(failed)]
    .filter(Boolean)
    .join(" ");
}

for (const input of switches) input.addEventListener("change", applySwitches);
applySwitches();

const table = document.getElementById("targets");
const alphabet = new Intl.Collator(undefined, { numeric: true });

function compareCells(first, second) {
  if (first.dataset.value === undefined) return alphabet.compare(first.textContent, second.textContent);
  const [a, b] = [first, second].map(({ dataset: { value } }) => ({ inf: Infinity, "-inf": -Infinity, nan: Number.MAX_VALUE })[value] ?? Number(value));
  return (a > b) - (a < b);
}

// The first click sorts figures from the largest down, and names from A to Z.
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
