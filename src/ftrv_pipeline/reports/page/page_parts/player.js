// Plays the sample patrol, and colours each target by the time since a working agent's visit.

const SHADES = 24;
const MAX_ZOOM = 8;

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const switches = [...document.getElementsByName("faulty")];
const shades = Array.from({ length: SHADES + 1 }, (_, shade) => blend(data.waitColours, shade / SHADES));

let drawing;
let drawnWidth;
let visits;
let now = 0;
let zoom = 1;
let frame = null;

function blend(colours, share) {
  const place = Math.min(share * (colours.length - 1), colours.length - 1.001);
  const [from, to] = colours.slice(Math.floor(place));
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  return `rgb(${[1, 3, 5].map((at) => Math.round(channel(from, at) + (place % 1) * (channel(to, at) - channel(from, at))))})`;
}

// The position of the last of the sorted ticks that is not after `tick`. The first never is.
function latest(ticks, tick) {
  let [low, high] = [0, ticks.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (ticks[middle] <= tick) low = middle;
    else high = middle;
  }
  return low;
}

function timeText(ticks) {
  const time = Math.floor(ticks) * data.tick;
  const decimals = Number.isInteger(data.tick) ? 0 : clamp(1 - Math.ceil(Math.log10(data.tick)), 1, 12);
  const unit = time === 1 && data.unit === "ticks" ? "tick" : data.unit;
  return `${time.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals })} ${unit}`;
}

// A leg that stays at its vertex is an inspection for as long as the dwell, if it lasts so long, and then a wait.
function activity({ ticks, vertices }, leg) {
  if (vertices[leg] !== vertices[leg + 1]) return { doing: "driving", done: 0 };
  const [dwell, stayed] = [data.dwell[vertices[leg]], now - ticks[leg]];
  const inspecting = stayed < dwell && ticks[leg + 1] - ticks[leg] >= dwell;
  return inspecting ? { doing: "inspecting", done: stayed / dwell } : { doing: "waiting", done: 0 };
}

function showAgents() {
  const seen = new Map();
  const halted = [];
  data.tracks.forEach(({ ticks, vertices }, agent) => {
    const leg = latest(ticks, now);
    const share = (now - ticks[leg]) / (ticks[leg + 1] - ticks[leg]);
    const [x, y] = along(data, drawing.points, vertices[leg], vertices[leg + 1], share);
    // Agents at one point fan out, so that none is hidden.
    const below = seen.get(`${x} ${y}`) ?? 0;
    seen.set(`${x} ${y}`, below + 1);
    drawing.agents[agent].setAttribute("transform", `translate(${x} ${y - below * 0.8 * drawing.side})`);
    const { doing, done } = activity(data.tracks[agent], leg);
    for (const kind of ["inspecting", "waiting"]) drawing.agents[agent].classList.toggle(kind, doing === kind);
    drawing.agents[agent].querySelector(".progress").setAttribute("stroke-dasharray", `${done} 1`);
    if (doing !== "driving") halted.push(`Agent ${agent} is ${doing} at ${data.names[vertices[leg]]}.`);
  });
  if (byId("halted")) byId("halted").textContent = halted.join(" ");
}

function showTargets() {
  let longest = { idle: -1 };
  for (const { vertex } of data.targets) {
    const { from, until } = visits.get(vertex);
    const idle = Math.max(now - until[latest(from, now)], 0);
    const fill = drawing.lost.has(vertex) ? "#fff" : shades[Math.round(SHADES * Math.min(idle / data.darkest, 1))];
    if (drawing.dots[vertex].getAttribute("fill") !== fill) drawing.dots[vertex].setAttribute("fill", fill);
    if (idle > longest.idle) longest = { idle, vertex };
  }
  byId("longest").textContent = `Longest unvisited: ${timeText(longest.idle)}, at ${data.names[longest.vertex]}`;
}

function show() {
  showAgents();
  showTargets();
  byId("time").value = Math.floor(now);
  byId("time").setAttribute("aria-valuetext", timeText(now));
  byId("clock").textContent = timeText(now);
}

// Per target: the ticks from which it is being visited, in order, and for each the latest end of a visit so far.
// A visit begins once an agent has been there for the dwell, and lasts until it leaves.
function findVisits(tracks) {
  const spans = new Map(data.targets.map(({ vertex }) => [vertex, [[0, 0]]]));
  for (const { ticks, vertices } of tracks) {
    vertices.forEach((vertex, leg) => {
      const [from, until] = [ticks[leg] + data.dwell[vertex], ticks[vertices[leg + 1] === vertex ? leg + 1 : leg]];
      if (vertices[leg - 1] !== vertex && from >= 0 && from <= until) spans.get(vertex)?.push([from, until]);
    });
  }
  const inOrder = (list) => {
    let end = 0;
    list.sort(([a], [b]) => a - b);
    return { from: list.map(([from]) => from), until: list.map(([, until]) => (end = Math.max(end, until))) };
  };
  return new Map([...spans].map(([vertex, list]) => [vertex, inOrder(list)]));
}

// A fault holds from time 0, so switching it shows at once what it has cost so far.
function applyFaults() {
  const faulty = switches.map((input) => input.checked);
  drawing.agents.forEach((marker, agent) => marker.classList.toggle("faulty", faulty[agent]));
  visits = findVisits(data.tracks.filter((_, agent) => !faulty[agent]));

  const lost = data.targets.filter(({ visitors }) => visitors.every((agent) => faulty[agent])).map(({ vertex }) => vertex);
  const arm = 0.5 * drawing.radius;
  const cross = ([x, y]) => `M${x - arm} ${y - arm}L${x + arm} ${y + arm}M${x - arm} ${y + arm}L${x + arm} ${y - arm}`;
  drawing.lost = new Set(lost);
  drawing.crosses.setAttribute("d", lost.map((vertex) => cross(drawing.points[vertex])).join(""));

  const failed = [...faulty.keys()].filter((agent) => faulty[agent]);
  const who = failed.length > 1 ? `Agents ${failed.join(", ")} are faulty.` : `Agent ${failed[0]} is faulty.`;
  const effect = lost.length
    ? `No working agent visits ${lost.length} of the ${data.targets.length} targets, marked with a cross.`
    : "Every target is visited again and again.";
  byId("fault-status").textContent = `${failed.length ? who : "All agents work."} ${effect}`;
  show();
}

function redraw() {
  const viewport = byId("viewport");
  const middle = [viewport.scrollLeft + viewport.clientWidth / 2, viewport.scrollTop + viewport.clientHeight / 2];
  const before = viewport.scrollWidth;
  drawnWidth = viewport.offsetWidth;
  drawing = drawMap(byId("map"), data, Math.max(drawnWidth, 200), clamp(window.innerHeight - 240, 440, 760), zoom);
  viewport.style.height = `${Math.ceil(drawing.height)}px`;
  viewport.style.overflow = zoom > 1 ? "auto" : "hidden";
  const growth = viewport.scrollWidth / before;
  viewport.scrollTo(middle[0] * growth - viewport.clientWidth / 2, middle[1] * growth - viewport.clientHeight / 2);
  byId("zoom-out").disabled = zoom === 1;
  byId("zoom-in").disabled = zoom === MAX_ZOOM;
  applyFaults();
}

function play() {
  let before = null;
  const advance = (time) => {
    // A hidden tab gets no frames; it goes on where it was.
    const seconds = Math.min((time - (before ?? time)) / 1000, 0.25);
    before = time;
    now = (now + seconds * data.ticksPerSecond * byId("speed").value) % data.end;
    show();
    frame = requestAnimationFrame(advance);
  };
  frame = requestAnimationFrame(advance);
  byId("play").textContent = "Pause";
}

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  byId("play").textContent = "Play";
}

byId("play").addEventListener("click", () => (frame === null ? play() : pause()));
byId("time").addEventListener("input", (event) => {
  pause();
  now = Number(event.target.value);
  show();
});
for (const input of switches) input.addEventListener("change", applyFaults);
for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5]]) {
  byId(id).addEventListener("click", () => {
    zoom = clamp(zoom * factor, 1, MAX_ZOOM);
    redraw();
  });
}
// MLflow loads the page in a hidden frame, which gets its width later and without a resize event.
const refit = () => byId("viewport").offsetWidth !== drawnWidth && redraw();
new ResizeObserver(() => requestAnimationFrame(refit)).observe(byId("viewport"));

redraw();
if (!matchMedia("(prefers-reduced-motion: reduce)").matches) play();
