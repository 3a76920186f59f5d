"use strict";
// Draws an answer's paths as one small graph, from the head at the top to the answer at the bottom.

const NODE_HEIGHT = 46;
const ROW_HEIGHT = 100;
const MARGIN = 14;
const LETTER_WIDTH = 6.8;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Lines of at most `size` letters that break between words; null if a word is longer.
function wrapWords(name, size) {
  const lines = [];
  for (const word of name.split(/(?<=[ _/-])/)) {
    const fits = (text) => [...text.trimEnd()].length <= size;
    if (lines.length && fits(lines.at(-1) + word)) lines.push(lines.pop() + word);
    else if (fits(word)) lines.push(word);
    else return null;
  }
  return lines;
}

// Breaks a name into lines that fit `width`. A name that is too long loses its middle.
function wrap(name, width, most) {
  const letters = [...name];
  const isWide = letters.some((letter) => letter.codePointAt(0) >= 0x2e80);
  const size = Math.max(3, Math.floor(width / (LETTER_WIDTH * (isWide ? 1.8 : 1))));
  const byWords = wrapWords(name, size);
  if (byWords && byWords.length <= most) return byWords;
  const excess = letters.length - size * most;
  if (excess > 0) letters.splice(Math.floor((size * most) / 4), excess + 1, "…");
  const each = Math.ceil(letters.length / Math.ceil(letters.length / size));
  const lines = [];
  for (let at = 0; at < letters.length; at += each) lines.push(letters.slice(at, at + each).join(""));
  return lines;
}

function label(text, x, y, width, most, kind) {
  const lines = wrap(text, width, most);
  const top = y - 6.5 * (lines.length - 1);
  return lines.map((line, at) => shape("text", { x, y: top + 13 * at, class: kind }, line));
}

// The golden angle keeps the hues of neighboring type numbers apart.
const typeColour = (type, lightness) => `hsl(${(205 + 137.5 * type) % 360} 62% ${lightness}%)`;

// Paths share a node where they meet on one entity in one row, and an edge where they agree on it.
function layOut(head, paths) {
  const last = Math.max(...paths.map((path) => path.steps.length));
  const rows = Array.from({ length: last + 1 }, () => new Map());
  const edges = new Map();
  const place = (row, key, entity) => {
    if (!rows[row].has(key)) rows[row].set(key, { row, key, entity });
    return rows[row].get(key);
  };
  const start = place(0, head.id, head);
  paths.forEach((path, number) => {
    let from = start;
    path.steps.forEach((step, at) => {
      const to = place(at === path.steps.length - 1 ? last : at + 1, step.entity.id, step.entity);
      // A shorter path keeps a free lane in the rows that it skips.
      let lane = null;
      for (let row = to.row - 1; row > from.row; row--) lane = place(row, `lane ${number}`, null);
      const key = [from.row, from.key, to.row, to.key, step.id].join();
      if (!edges.has(key)) edges.set(key, { from, to, lane, step, share: 0 });
      edges.get(key).share += path.share;
      from = to;
    });
  });
  return { rows: rows.map((row) => [...row.values()]), edges: [...edges.values()] };
}

// The edges between two rows spread evenly over the width, which leaves each label its own room.
function placeLabel(edge, edges, width) {
  const { from, lane } = edge;
  if (lane) return { x: lane.x, y: lane.y + NODE_HEIGHT / 2, room: lane.width };
  const middle = (own) => own.from.x + (own.lane ?? own.to).x;
  const beside = edges.filter((other) => other.from.row <= from.row && other.to.row > from.row);
  const room = width / beside.length;
  const place = beside.sort((one, other) => middle(one) - middle(other)).indexOf(edge);
  return { x: room * (place + 0.5), y: from.y + (NODE_HEIGHT + ROW_HEIGHT) / 2, room };
}

function drawEdge(edge, x, y) {
  const { from, to, step } = edge;
  const [top, bottom] = [from.y + NODE_HEIGHT, to.y];
  const lean = (node) => node.x + Math.max(-0.35 * node.width, Math.min(0.35 * node.width, x - node.x));
  const [x0, x1] = [lean(from), lean(to)];
  // Two curves that meet smoothly at the label, and never swing out beyond it.
  const [before, after] = [x - x0, x1 - x];
  const sway = before * after > 0 ? (Math.sign(before) * Math.min(Math.abs(before), Math.abs(after))) / 2 : 0;
  const reach = 0.4 * Math.min(y - top, bottom - y);
  return shape("path", {
    d: `M${x0} ${top + 2}Q${x - sway} ${y - reach} ${x} ${y}Q${x + sway} ${y + reach} ${x1} ${bottom - 2}`,
    fill: "none",
    stroke: "#8793a3",
    "stroke-width": 1 + edge.share / 45,
    [step.inverse ? "marker-start" : "marker-end"]: "url(#arrow)",
  });
}

const drawingHeight = (steps) => 2 * MARGIN + NODE_HEIGHT + steps * ROW_HEIGHT;

// An entity that has an `href` is a link for the pointer. The keyboard has the list of the paths.
function drawPaths(head, paths, width) {
  const { rows, edges } = layOut(head, paths);
  rows.forEach((row, depth) =>
    row.forEach((node, at) => {
      node.x = (width * (at + 0.5)) / row.length;
      node.y = MARGIN + depth * ROW_HEIGHT;
      node.width = Math.min(220, width / row.length - 10);
    }),
  );
  const tip = { id: "arrow", viewBox: "0 0 10 10", refX: 8, refY: 5, orient: "auto-start-reverse" };
  const size = { markerUnits: "userSpaceOnUse", markerWidth: 11, markerHeight: 11 };
  const arrow = shape("marker", { ...tip, ...size }, shape("path", { d: "M0 0L10 5L0 10z", fill: "#5b6675" }));
  const height = drawingHeight(rows.length - 1);
  const picture = shape("svg", { width, height, role: "img", "aria-label": "The paths listed below" }, arrow);

  const labels = [];
  for (const edge of edges) {
    const { x, y, room } = placeLabel(edge, edges, width);
    picture.append(drawEdge(edge, x, y));
    labels.push(...label(edge.step.relation, x, y + 4, room - 6, 3, "relation"));
  }
  for (const { entity, x, y, width: own } of rows.flat().filter((node) => node.entity)) {
    const box = { x: x - own / 2, y, width: own, height: NODE_HEIGHT, rx: 7 };
    const colours = { fill: typeColour(entity.typeId, 88), stroke: typeColour(entity.typeId, 45) };
    picture.append(
      shape(
        entity.href ? "a" : "g",
        entity.href ? { href: entity.href, tabindex: -1 } : {},
        shape("title", {}, `${entity.name}\n${entity.type}, degree ${entity.degree}${[entity.name, undefined].includes(entity.exact) ? "" : `\n${entity.exact}`}`),
        shape("rect", { ...box, ...colours }),
        ...label(entity.name, x, y + 20, own - 8, 2, "name"),
        ...label(`${entity.type} · ${entity.degree}`, x, y + 40, own, 1, "kind"),
      ),
    );
  }
  picture.append(...labels);
  return picture;
}
