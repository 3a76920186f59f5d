// Lists facts, and keeps the reader's verdicts on them. review.py describes the data.

const data = JSON.parse(byId("data").textContent);
const entities = data.entities.map(([name, typeId, degree, exact], id) => ({ id, name, exact, typeId, type: data.types[typeId], degree }));
const relationNames = data.relations.map(([name]) => name);
// Every fact that can get a verdict, by its ids: those listed, and those offered in their place.
const judged = new Map();

function unpackFact([head, relation, tail, confidence, known, verdict, start, paths, instead]) {
  const fact = { key: [head, relation, tail].join(), head: entities[head], relation, tail: entities[tail], confidence, known, verdict };
  fact.start = entities[start];
  fact.paths = paths.map(([path, right, cases]) => ({ ...unpackPath(path, entities, relationNames), right, cases }));
  fact.instead = instead && unpackFact(instead);
  fact.names = [fact.head.exact, data.relations[relation][1], fact.tail.exact];
  fact.text = [fact.head.name, relationNames[relation], fact.tail.name, ...fact.names].join(" ").toLowerCase();
  judged.set(fact.key, fact);
  return fact;
}

const facts = data.facts.map(unpackFact);
const verdicts = new Map();
let current = null;
let redraw = () => {};

// Verdicts outlast a reload where the browser allows it. Where not, leaving asks first.
function remember(action) {
  try {
    action(localStorage, `kgjax review ${data.key}`);
  } catch {
    onbeforeunload = (event) => verdicts.size && event.preventDefault();
  }
}

const stateOf = (fact) => verdicts.get(fact.key) ?? "open";
const having = (state) => [...judged.values()].filter((fact) => stateOf(fact) === state);
const percent = (chance) => (chance < 0.001 ? "<0.1%" : `${(100 * chance).toFixed(chance < 0.1 ? 1 : 0)}%`);
const sentence = (fact) => [isolated(fact.head.name), " ", hop(relationNames[fact.relation], false), " ", isolated(fact.tail.name)];

function showVerdicts() {
  for (const state of ["accepted", "rejected"]) {
    const size = having(state).length;
    Object.assign(byId(`save-${state}`), { textContent: `Save ${state}.csv (${count(size)})`, disabled: !size });
  }
  for (const row of byId("queries").children) if (row.fact) row.dataset.state = stateOf(row.fact);
  for (const choice of byId("detail").querySelectorAll(".answers button")) {
    choice.setAttribute("aria-pressed", stateOf(choice.fact) === choice.className);
  }
}

// Giving the same verdict again takes it back.
function decide(fact, state) {
  if (stateOf(fact) === state) verdicts.delete(fact.key);
  else verdicts.set(fact.key, state);
  remember((storage, key) => storage.setItem(key, JSON.stringify([...verdicts])));
  showVerdicts();
}

function move(direction) {
  if (current?.[direction]?.className === "more") current[direction].click();
  const row = current?.[direction];
  row?.click();
  row?.scrollIntoView({ block: "nearest" });
}

function factSection(fact, lead) {
  const choices = [["accepted", "Accept"], ["rejected", "Reject"]].map(([state, text]) =>
    Object.assign(button(() => decide(fact, state), text), { className: state, fact }),
  );
  const ids = [fact.head, fact.tail].filter((end) => end.name !== end.exact).map((end) => end.exact);
  const notes = [`confidence ${percent(fact.confidence)}`, fact.verdict, fact.known && "in the graph", ids.join(" → ")];
  if (fact.instead) notes.push(`the model prefers ${fact.instead.tail.name}, below`);
  const panel = element("div", "");
  const title = element("h4", "", ...(lead ? [element("small", "", lead)] : []), ...sentence(fact));
  const note = element("p", "note", isolated(notes.filter(Boolean).join(" · ")));
  const section = element("section", "", title, note, element("div", "answers", ...choices), panel);
  return Object.assign(section, { draw: () => showPaths(panel, fact.start, fact.paths) });
}

function factRow(fact) {
  const choose = (event) => {
    press((current = event.currentTarget));
    const sections = [factSection(fact), ...(fact.instead ? [factSection(fact.instead, "In its place: ")] : [])];
    byId("detail").replaceChildren(...sections);
    redraw = () => sections.forEach((section) => section.draw());
    redraw();
    showVerdicts();
  };
  const badge = element("span", "badge", [fact.verdict, percent(fact.confidence)].filter(Boolean).join(" "));
  const row = Object.assign(button(choose, badge, ...sentence(fact)), { fact });
  row.dataset.state = stateOf(fact);
  return row;
}

function filter() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const [relation, state] = [byId("relation").value, byId("state").value];
  const [least, most] = [(byId("least").value || 0) / 100, (byId("most").value || 100) / 100];
  const found = facts.filter(
    (fact) =>
      ["", `${fact.relation}`].includes(relation) &&
      ["", stateOf(fact)].includes(state) &&
      least <= fact.confidence &&
      fact.confidence <= most &&
      words.every((word) => fact.text.includes(word)),
  );
  byId("count").textContent = `${count(found.length)} of ${count(facts.length)} facts`;
  current = null;
  byId("queries").replaceChildren();
  byId("detail").replaceChildren();
  listPages(byId("queries"), found, factRow);
  byId("queries").firstChild?.click();
  showVerdicts();
}

// As in exports.py, a space keeps a spreadsheet from computing a name, and kgjax drops it.
const cell = (name) => `"${/^(?![+-]?\d+(\.\d+)?$)[=+\-@\t\r]/.test(name) ? " " : ""}${name.replaceAll('"', '""')}"`;

function save(state) {
  const lines = ["\ufeffhead,relation,tail", ...having(state).map((fact) => fact.names.map(cell).join())];
  const href = URL.createObjectURL(new Blob([lines.join("\r\n"), "\r\n"], { type: "text/csv" }));
  Object.assign(element("a", ""), { href, download: `${state}.csv` }).click();
}

addEventListener("keydown", (event) => {
  if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey || !current) return;
  const key = event.key.toLowerCase();
  const state = { a: "accepted", r: "rejected" }[key];
  if (state && stateOf(current.fact) !== state) decide(current.fact, state);
  if (state || key === "j") move("nextSibling");
  if (key === "k") move("previousSibling");
});

remember((storage, key) => JSON.parse(storage.getItem(key) ?? "[]").forEach(([fact, state]) => verdicts.set(fact, state)));
const listed = [...new Set(facts.map((fact) => fact.relation))].sort((a, b) => relationNames[a].localeCompare(relationNames[b]));
byId("relation").append(...listed.map((value) => Object.assign(element("option", "", relationNames[value]), { value })));
for (const id of ["search", "least", "most"]) byId(id).oninput = filter;
byId("relation").onchange = byId("state").onchange = filter;
for (const state of ["accepted", "rejected"]) byId(`save-${state}`).onclick = () => save(state);
addEventListener("resize", () => redraw());
filter();
