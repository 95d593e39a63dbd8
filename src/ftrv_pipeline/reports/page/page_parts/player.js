// This script plays a patrol on the map, and colours each target by the time since a working agent's visit.
// Times are ticks. A page's own scripts may add to `onShow`, and call `seek` and `setFaulty`.

const SHADES = 24;
const MAX_ZOOM = 8;
const PAPER = [690, 620]; // The map has this room on an A4 page, in pixels.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const onShow = []; // Each of these functions is called with the tick whenever the map changes.
const shades = Array.from({ length: SHADES + 1 }, (_, shade) => blend(data.waitColours, shade / SHADES));

let drawing;
let drawnWidth;
let visits;
let faulty;
let lost;
let now = 0;
let zoom = 1;
let frame = null;

function blend(colours, share) {
  const place = Math.min(share * (colours.length - 1), colours.length - 1.001);
  const [from, to] = colours.slice(Math.floor(place));
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  return `rgb(${[1, 3, 5].map((at) => Math.round(channel(from, at) + (place % 1) * (channel(to, at) - channel(from, at))))})`;
}

// Returns the position of the last of the sorted ticks that is not after `tick`. The first never is.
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
  const halted = { inspecting: [], waiting: [] };
  data.tracks.forEach(({ ticks, vertices }, agent) => {
    const leg = Math.min(latest(ticks, now), ticks.length - 2);
    const share = (now - ticks[leg]) / (ticks[leg + 1] - ticks[leg]);
    const [x, y] = along(data, drawing.points, vertices[leg], vertices[leg + 1], share);
    // Agents at one point fan out, so that none is hidden.
    const below = seen.get(`${x} ${y}`) ?? 0;
    seen.set(`${x} ${y}`, below + 1);
    drawing.agents[agent].setAttribute("transform", `translate(${x} ${y - below * 0.8 * drawing.side})`);
    const { doing, done } = activity(data.tracks[agent], leg);
    for (const kind of ["inspecting", "waiting"]) drawing.agents[agent].classList.toggle(kind, doing === kind);
    drawing.agents[agent].querySelector(".progress").setAttribute("stroke-dasharray", `${done} 1`);
    if (doing !== "driving") halted[doing].push(`${data.robots[agent]} is ${doing} at ${data.names[vertices[leg]]}.`);
  });
  // One agent is named and the others are counted, so that the line keeps its height.
  const [first = "", ...others] = [...halted.inspecting, ...halted.waiting];
  const rest = others.length ? ` Another ${others.length} ${others.length > 1 ? "stand" : "stands"} still.` : "";
  if (byId("halted")) byId("halted").textContent = first + rest;
}

function showTargets() {
  let longest = { idle: -1 };
  for (const { vertex } of data.targets) {
    const { from, until } = visits.get(vertex);
    const idle = Math.max(now - until[latest(from, now)], 0);
    const fill = lost.has(vertex) ? "#fff" : shades[Math.round(SHADES * Math.min(idle / data.darkest, 1))];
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
  for (const follow of onShow) follow(now);
}

function seek(tick) {
  pause();
  now = clamp(tick, 0, data.end);
  show();
}

// Returns for each target the ticks at which its visits begin, in order, and for each the latest end so far.
// A visit begins once an agent has been there for the dwell, and lasts until it leaves.
function findVisits(tracks) {
  const spans = new Map(data.targets.map(({ vertex }) => [vertex, [[0, 0]]]));
  for (const { ticks, vertices } of tracks) {
    vertices.forEach((vertex, leg) => {
      // An inspection that is under way at the start counts, as it does in every later lap.
      const from = ticks[leg] === 0 ? 0 : ticks[leg] + data.dwell[vertex];
      const until = ticks[vertices[leg + 1] === vertex ? leg + 1 : leg];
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

// The visits of the listed agents do not count from time 0 on, so the map shows at once what that has cost.
function setFaulty(agents) {
  faulty = new Set(agents);
  visits = findVisits(data.tracks.filter((_, agent) => !faulty.has(agent)));
  const unvisited = data.targets.filter(({ visitors }) => visitors.every((agent) => faulty.has(agent)));
  lost = new Set(unvisited.map(({ vertex }) => vertex));
  if (drawing) showFaults();
}

function showFaults() {
  drawing.agents.forEach((marker, agent) => marker.classList.toggle("faulty", faulty.has(agent)));
  const arm = 0.5 * drawing.radius;
  const cross = ([x, y]) => `M${x - arm} ${y - arm}L${x + arm} ${y + arm}M${x - arm} ${y + arm}L${x + arm} ${y - arm}`;
  drawing.crosses.setAttribute("d", [...lost].map((vertex) => cross(drawing.points[vertex])).join(""));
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
  showFaults();
}

// Paper cannot be scrolled or clicked, so it gets the whole map and all that is folded away.
function prepareToPrint() {
  const folded = document.querySelectorAll("details:not([open])");
  for (const part of folded) part.open = true;
  drawing = drawMap(byId("map"), data, ...PAPER, 1);
  showFaults();
  const restore = () => {
    for (const part of folded) part.open = false;
    redraw();
  };
  addEventListener("afterprint", restore, { once: true });
}

function play() {
  let before = null;
  const advance = (time) => {
    // A hidden tab gets no frames; it goes on where it was.
    const seconds = Math.min((time - (before ?? time)) / 1000, 0.25);
    before = time;
    now = (now + seconds * byId("speed").value) % data.end;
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
byId("time").addEventListener("input", (event) => seek(Number(event.target.value)));
addEventListener("beforeprint", prepareToPrint);
for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5]]) {
  byId(id).addEventListener("click", () => {
    zoom = clamp(zoom * factor, 1, MAX_ZOOM);
    redraw();
  });
}
// MLflow loads the page in a hidden frame, which gets its width later and without a resize event.
const refit = () => byId("viewport").offsetWidth !== drawnWidth && redraw();
new ResizeObserver(() => requestAnimationFrame(refit)).observe(byId("viewport"));
setFaulty([]);

function startPlayer() {
  redraw();
  if (!matchMedia("(prefers-reduced-motion: reduce)").matches) play();
}
