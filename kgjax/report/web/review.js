// Lists facts, and keeps the reader's verdicts on them. review.py describes the data.

const data = JSON.parse(byId("data").textContent);
const entities = data.entities.map(([name, typeId, degree, exact], id) => ({ id, name, exact, typeId, type: data.types[typeId], degree }));
const relationNames = data.relations.map(([name]) => name);
// Every fact that can get a verdict, by its ids: those listed, and those offered in their place.
const judged = new Map();

function unpackFact([head, relation, tail, confidence, known, verdict, start, paths, instead, against, reasons]) {
  const fact = { key: [head, relation, tail].join(), head: entities[head], relation, tail: entities[tail], confidence, known, verdict, against, reasons };
  fact.start = entities[start];
  fact.paths = paths.map(([path, right, cases]) => ({ ...unpackPath(path, entities, relationNames), right, cases }));
  // Facts share a rule if their first paths take the same steps from the same end.
  fact.rule = [relation, verdict, start === head, fact.paths[0]?.steps.map((step) => step.id)].join(" ");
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
const stateOfAll = (some) => (some.every((fact) => stateOf(fact) === stateOf(some[0])) ? stateOf(some[0]) : "open");
const having = (state) => [...judged.values()].filter((fact) => stateOf(fact) === state);
const percent = (chance) => (chance < 0.001 ? "<0.1%" : `${(100 * chance).toFixed(chance < 0.1 ? 1 : 0)}%`);
const sentence = (fact) => [isolated(fact.head.name), " ", hop(relationNames[fact.relation], false), " ", isolated(fact.tail.name)];

function showVerdicts() {
  for (const state of ["accepted", "rejected"]) {
    const size = having(state).length;
    Object.assign(byId(`save-${state}`), { textContent: `Save ${state}.csv (${count(size)})`, disabled: !size });
  }
  for (const row of byId("queries").children) if (row.facts) row.dataset.state = stateOfAll(row.facts);
  for (const choice of byId("detail").querySelectorAll(".answers button")) {
    choice.setAttribute("aria-pressed", stateOfAll(choice.facts) === choice.className);
  }
}

// A verdict on several facts spares those that have their own. Giving it again takes it back.
function decide(some, state) {
  const [open, same] = ["open", state].map((own) => some.filter((fact) => stateOf(fact) === own));
  if (open.length) open.forEach((fact) => verdicts.set(fact.key, state));
  else if (same.length) same.forEach((fact) => verdicts.delete(fact.key));
  else some.forEach((fact) => verdicts.set(fact.key, state));
  remember((storage, key) => storage.setItem(key, JSON.stringify([...verdicts])));
  showVerdicts();
}

function move(direction) {
  if (current?.[direction]?.className === "more") current[direction].click();
  const row = current?.[direction];
  row?.click();
  row?.scrollIntoView({ block: "nearest" });
}

function choices(some, suffix = "") {
  const buttons = [["accepted", "Accept"], ["rejected", "Reject"]].map(([state, text]) =>
    Object.assign(button(() => decide(some, state), text + suffix), { className: state, facts: some }),
  );
  return element("div", "answers", ...buttons);
}

function factSection(fact, lead) {
  const ids = [fact.head, fact.tail].filter((end) => end.name !== end.exact).map((end) => end.exact);
  const notes = [`confidence ${percent(fact.confidence)}`, fact.verdict, fact.known && "in the graph", ids.join(" → ")];
  if (fact.instead) notes.push(`the model prefers ${fact.instead.tail.name}, below`);
  const panel = element("div", "");
  const title = element("h4", "", ...(lead ? [element("small", "", lead)] : []), ...sentence(fact));
  const note = element("p", "note", isolated(notes.filter(Boolean).join(" · ")));
  const against = fact.against.map((reason) => element("p", "against", "Against: ", isolated(reason)));
  const section = element("section", "", title, note, ...against, ...fact.reasons.map((reason) => element("p", "note", isolated(reason))), choices([fact]), panel);
  return Object.assign(section, { draw: () => showPaths(panel, fact.start, fact.paths) });
}

// A row of the list, for some facts. Choosing it shows the sections that `detail` makes.
function listRow(some, detail, ...children) {
  const choose = (event) => {
    press((current = event.currentTarget));
    const sections = detail();
    byId("detail").replaceChildren(...sections);
    redraw = () => sections.forEach((section) => section.draw?.());
    redraw();
    showVerdicts();
  };
  const row = Object.assign(button(choose, ...children), { facts: some });
  row.dataset.state = stateOfAll(some);
  return row;
}

const badge = (...parts) => element("span", "badge", parts.filter(Boolean).join(" "));

function factRow(fact) {
  const detail = () => [factSection(fact), ...(fact.instead ? [factSection(fact.instead, "In its place: ")] : [])];
  return listRow([fact], detail, badge(fact.verdict, percent(fact.confidence)), ...sentence(fact));
}

function ruleOf({ relation, paths: [path], start, head }) {
  const steps = path?.steps.map((step) => hop(step.relation, step.inverse)) ?? [];
  const reason = steps.length ? [start === head ? "because " : "because, from the tail, ", ...steps] : ["with no path"];
  return [isolated(relationNames[relation]), " ", element("small", "", ...reason)];
}

function groupSection(group) {
  const [path] = group[0].paths;
  const sureness = new Set([group[0], group.at(-1)].map((fact) => percent(fact.confidence)));
  const notes = [`confidence ${[...sureness].join(" to ")}`, path?.cases && `right in ${count(path.right)} of ${count(path.cases)} cases`];
  const members = element("div", "");
  const member = (fact) => element("div", "member", element("span", "", badge(percent(fact.confidence)), " ", ...sentence(fact)), choices([fact]));
  listPages(members, group, member);
  members.addEventListener("click", showVerdicts); // A further page has buttons to mark.
  const note = element("p", "note", notes.filter(Boolean).join(" · "), ". A verdict on the group spares the facts that have their own.");
  return element("section", "", element("h4", "", ...ruleOf(group[0])), note, choices(group, ` all ${count(group.length)}`), members);
}

function groupRow(group) {
  const size = `${count(group.length)} fact${group.length > 1 ? "s" : ""}`;
  const detail = () => [groupSection(group), factSection(group[0], "For example: ")];
  return listRow(group, detail, badge(group[0].verdict, size), ...ruleOf(group[0]));
}

function byRule(some) {
  const groups = new Map(some.map((fact) => [fact.rule, []]));
  for (const fact of some) groups.get(fact.rule).push(fact);
  return [...groups.values()];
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
  if (byId("grouped").checked) listPages(byId("queries"), byRule(found), groupRow);
  else listPages(byId("queries"), found, factRow);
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
  if (event.target.matches("input:not(#grouped), select") || event.ctrlKey || event.metaKey || event.altKey || !current) return;
  const key = event.key.toLowerCase();
  const state = { a: "accepted", r: "rejected" }[key];
  const states = current.facts.map(stateOf);
  if (state && (states.includes("open") || !states.includes(state))) decide(current.facts, state);
  if (state || key === "j") move("nextSibling");
  if (key === "k") move("previousSibling");
});

remember((storage, key) => JSON.parse(storage.getItem(key) ?? "[]").forEach(([fact, state]) => verdicts.set(fact, state)));
const listed = [...new Set(facts.map((fact) => fact.relation))].sort((a, b) => relationNames[a].localeCompare(relationNames[b]));
byId("relation").append(...listed.map((value) => Object.assign(element("option", "", relationNames[value]), { value })));
for (const id of ["search", "least", "most"]) byId(id).oninput = filter;
byId("relation").onchange = byId("state").onchange = byId("grouped").onchange = filter;
for (const state of ["accepted", "rejected"]) byId(`save-${state}`).onclick = () => save(state);
addEventListener("resize", () => redraw());
filter();
