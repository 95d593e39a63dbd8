// This script draws the map at a given size, from the data that `animation.py` prepares. Start at `drawMap`.
// Lengths are pixels. Users' text enters the page only through textContent, so it is never read as markup.

const MAX_SPACING = 170; // A small map is not stretched beyond this distance between neighbours.
const MAX_LABELS = 120; // More names than this are drawn only once the map is zoomed.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  parent.append(element);
  return element;
}

// Levels stay side by side unless another row shows them about twice as large. On a phone they stack.
function arrange(data, width, height) {
  const count = data.levels.length;
  const narrow = width < 600;
  const margin = data.floor ? 8 : narrow ? 24 : 40;
  let best = null;
  for (let columns = narrow ? 1 : count; columns >= 1; columns--) {
    const rows = Math.ceil(count / columns);
    const scale = Math.min(
      (width / columns - 2 * margin) / data.size[0],
      (height / (narrow ? Math.min(rows, 2) : rows) - 2 * margin) / data.size[1],
      MAX_SPACING / data.spacing,
    );
    if (!best || scale / rows ** 0.9 > best.scale / best.rows ** 0.9) best = { columns, rows, scale };
  }
  const scale = Math.max(best.scale, 40);
  return { ...best, scale, cell: [width / best.columns, Math.max(data.size[1] * scale + 2 * margin, 150)] };
}

function drawLevels(svg, data, columns, [width, height]) {
  return data.levels.map((name, level) => {
    const [x, y] = [(level % columns) * width, Math.floor(level / columns) * height];
    if (data.levels.length > 1) {
      add(svg, "rect", { class: "level", x: x + 4, y: y + 4, width: width - 8, height: height - 8, rx: 8 });
      add(svg, "text", { class: "level-name", x: x + 14, y: y + 20 }, name);
    }
    return [x + width / 2, y + height / 2];
  });
}

// The image is stretched over the unit square, which its corners then carry into place.
function drawFloor(svg, floor, place) {
  const [[x, y], right, below] = floor.corners.map(place);
  const transform = `matrix(${right[0] - x} ${right[1] - y} ${below[0] - x} ${below[1] - y} ${x} ${y})`;
  const kind = Math.hypot(right[0] - x, right[1] - y) < 2 * floor.pixels ? "floor shrunk" : "floor";
  add(svg, "image", { class: kind, href: floor.image, width: 1, height: 1, preserveAspectRatio: "none", transform });
}

const pauseSign = (x, y, size) => `M${x - 0.3 * size} ${y - size / 2}v${size}m${0.6 * size} 0v${-size}`;

function drawConflicts(svg, data, points, radius) {
  const group = add(svg, "g", { class: "conflicts", "stroke-width": 1.8 * radius });
  for (const [tail, head] of data.conflicts) {
    if (tail === head) add(group, "circle", { cx: points[tail][0], cy: points[tail][1], r: 0.8 * radius });
    else drawEdge(group, data, points, tail, head);
  }
}

// The lines of some agents get a ring where they inspect a target, and a pause sign where they wait.
function drawHalts(svg, data, points, radius) {
  const [rings, signs] = [points.map(() => 0), points.map(() => 0)];
  for (const { colour, inspects, waits } of data.lines) {
    const group = add(svg, "g", { stroke: colour, "stroke-width": Math.max(0.2 * radius, 1) });
    for (const vertex of inspects) {
      const [cx, cy] = points[vertex];
      add(group, "circle", { class: "inspection", cx, cy, r: radius * (1.25 + 0.3 * rings[vertex]++) });
    }
    for (const vertex of waits) {
      const [x, y] = points[vertex];
      const away = radius * (rings[vertex] ? 1.5 : 1);
      add(group, "path", { class: "pause", d: pauseSign(x + away + radius * signs[vertex]++, y - away, 0.7 * radius) });
    }
  }
}

// Returns the point that is a share of the way along an edge. An edge that changes level is an arch.
function along(data, points, tail, head, share) {
  const [[x0, y0], [x1, y1]] = [points[tail], points[head]];
  const arch = data.panel[tail] === data.panel[head] ? 0 : data.arch * (Math.sign(x1 - x0) || Math.sign(y0 - y1));
  const bow = 4 * share * (1 - share) * arch;
  return [x0 + share * (x1 - x0) + bow * (y1 - y0), y0 + share * (y1 - y0) - bow * (x1 - x0)];
}

function drawEdge(parent, data, points, tail, head, aside = 0) {
  const [from, middle, to] = [0, 0.5, 1].map((share) => along(data, points, tail, head, share));
  const control = middle.map((value, axis) => 2 * value - (from[axis] + to[axis]) / 2);
  const shift = aside / (Math.hypot(to[0] - from[0], to[1] - from[1]) || 1);
  return add(parent, "path", {
    class: data.panel[tail] === data.panel[head] ? "" : "lift",
    d: `M${from}Q${control} ${to}`,
    transform: `translate(${(from[1] - to[1]) * shift} ${(to[0] - from[0]) * shift})`,
  });
}

// Lines that share a lane run side by side, each to the right of the way that it goes.
function drawEdges(svg, data, points, radius) {
  const idle = add(svg, "g", { class: "lanes" });
  for (const [tail, head] of data.lanes) drawEdge(idle, data, points, tail, head);
  for (const { colour, strokes } of data.lines) {
    const group = add(svg, "g", { class: "used", stroke: colour });
    for (const [tail, head, use, lines, aside] of strokes) {
      const room = radius * Math.min(0.5, 1.7 / lines);
      const line = drawEdge(group, data, points, tail, head, room * aside);
      line.setAttribute("stroke-width", Math.max(room * (0.22 + 0.56 * use), 0.6));
    }
  }
}

// Returns the directions round a vertex. Those by which no line leaves come first.
function freeSides([x, y], neighbours) {
  const bearings = neighbours.map(([a, b]) => Math.atan2(b - y, a - x));
  const crowding = ([dx, dy]) => Math.max(0.6, ...bearings.map((bearing) => Math.cos(bearing - Math.atan2(dy, dx))));
  const sides = [[0, 1], [0, -1], [1, 0], [-1, 0], [0.8, 0.8], [-0.8, 0.8], [0.8, -0.8], [-0.8, -0.8]];
  return sides.sort((first, second) => crowding(first) - crowding(second));
}

// Names go beside their vertices wherever there is room. Every vertex also has its name as a tooltip.
function drawNames(svg, data, points, radius, [width, height]) {
  const named = points.length <= 16 ? [...points.keys()] : [...data.docks, ...data.targets.map(({ vertex }) => vertex)];
  if (named.length > MAX_LABELS && radius < 9) return;
  const size = radius > 9 ? 14 : 11;
  const taken = points.map(([x, y], vertex) => [x, y, ...Array(2).fill(radius * (data.dwell[vertex] ? 1.3 : 0.7))]);
  const neighbours = points.map(() => []);
  for (const [tail, head] of [...data.lanes, ...data.lines.flatMap(({ strokes }) => strokes)]) {
    if (tail === head || data.panel[tail] !== data.panel[head]) continue;
    neighbours[tail].push(points[head]);
    neighbours[head].push(points[tail]);
  }
  for (const vertex of named) {
    const letters = [...data.names[vertex]];
    const text = letters.length > 24 ? `${letters.slice(0, 12).join("")}…${letters.slice(-11).join("")}` : letters.join("");
    const [halfX, halfY] = [0.32 * size * Math.min(letters.length, 24), 0.55 * size];
    const reach = radius * (data.dwell[vertex] ? 1.35 : 1) + 4;
    // A name stays within the panel of its level, which is `width` wide.
    const left = Math.floor(points[vertex][0] / width) * width;
    const spot = freeSides(points[vertex], neighbours[vertex])
      .map(([dx, dy]) => [
        clamp(points[vertex][0] + dx * (reach + halfX), left + halfX + 2, left + width - halfX - 2),
        clamp(points[vertex][1] + dy * (reach + halfY), halfY, height - halfY),
      ])
      .find(([x, y]) => taken.every(([a, b, w, h]) => Math.abs(x - a) >= w + halfX || Math.abs(y - b) >= h + halfY));
    if (!spot) continue;
    taken.push([...spot, halfX + 2, halfY]);
    add(svg, "text", { class: "name", x: spot[0], y: spot[1], "font-size": size }, text);
  }
}

// Returns what the player moves and colours, and the height that the map takes without zoom.
function drawMap(svg, data, width, height, zoom) {
  const { columns, rows, scale, cell } = arrange(data, width, height);
  const size = [width * zoom, rows * cell[1] * zoom];
  svg.replaceChildren();
  svg.setAttribute("width", size[0]);
  svg.setAttribute("height", size[1]);
  svg.setAttribute("viewBox", `0 0 ${size[0]} ${size[1]}`);
  const centres = drawLevels(svg, data, columns, cell.map((length) => length * zoom));
  const place = ([x, y], centre) => [centre[0] + x * scale * zoom, centre[1] - y * scale * zoom];
  const points = data.points.map((point, vertex) => place(point, centres[data.panel[vertex]]));
  if (data.floor) drawFloor(svg, data.floor, (corner) => place(corner, centres[0]));
  const smallest = points.length > 300 ? 2.5 : width < 600 ? 4.5 : 6;
  const radius = clamp(0.26 * data.spacing * scale * zoom, smallest, 19);
  const rim = Math.min(radius / 9, 1.2);

  drawConflicts(svg, data, points, radius);
  drawEdges(svg, data, points, radius);
  drawHalts(svg, data, points, radius);
  const isTarget = new Set(data.targets.map((target) => target.vertex));
  const dots = points.map(([cx, cy], vertex) => {
    const [kind, r] = isTarget.has(vertex) ? ["target", radius] : ["vertex", 0.4 * radius];
    const dot = add(svg, "circle", { class: kind, cx, cy, r, "stroke-width": rim });
    add(dot, "title", {}, data.names[vertex]);
    return dot;
  });
  for (const vertex of data.docks) {
    const [x, y] = points[vertex].map((middle) => middle - 0.9 * radius);
    const dock = add(svg, "rect", { class: "dock", x, y, width: 1.8 * radius, height: 1.8 * radius });
    add(dock, "title", {}, `${data.names[vertex]} (dock)`);
  }
  const crosses = add(svg, "path", { class: "lost", "stroke-width": Math.max(radius / 6, 1) });
  drawNames(svg, data, points, radius, [cell[0] * zoom, size[1]]);

  const side = clamp(1.4 * radius, width < 600 ? 15 : 19, 26);
  const agents = data.colours.map((color, agent) => {
    const marker = add(svg, "g", { class: "agent", color });
    const wide = Math.max(side, side * (0.4 * data.tags[agent].length + 0.2));
    add(marker, "rect", { x: -wide / 2, y: -side / 2, width: wide, height: side, rx: side / 3.5 });
    add(marker, "circle", { class: "progress", r: Math.max(0.85 * side, 1.7 * radius), pathLength: 1, transform: "rotate(-90)" });
    add(marker, "path", { class: "pause", d: pauseSign(0.85 * side, -0.5 * side, 0.45 * side) });
    add(marker, "text", { "font-size": 0.6 * side }, data.tags[agent]);
    return marker;
  });
  return { points, radius, dots, crosses, agents, side, height: rows * cell[1] };
}
