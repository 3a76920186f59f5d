// The small things that every view is made of. No name is ever read as markup.

import { get, graph, queryOf } from "./api.js";

const MILLISECONDS_BETWEEN_LOOKS = 400;
const STAGES = {
  waiting: "Waiting for other work",
  counting: "Counting rules",
  asking: "Asking questions",
  judging: "Judging facts",
  explaining: "Finding reasons",
  evaluating: "Ranking test facts",
};

// As `element`, with attributes or handlers. Children may be nested lists, or absent.
export function make(tag, attributes, ...children) {
  const node = element(tag, "", ...children.flat(Infinity).filter((child) => ![null, undefined, false].includes(child)));
  node.removeAttribute("class");
  for (const [name, value] of Object.entries(typeof attributes === "string" ? { class: attributes } : attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (![null, undefined, false, ""].includes(value)) node.setAttribute(name, value);
  }
  return node;
}

// As in escapes.py: a character that would act on the display is spelled out.
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;
export const printable = (text) => text.replace(UNPRINTABLE, (own) => `\\u${own.charCodeAt(0).toString(16).padStart(4, "0")}`);
export const shown = (name, label) => printable(label ?? name);
// The relations whose tails are numbers, dates, names or text, and no entities.
export const attributeOf = (name) => graph.attributes.find((own) => own.name === name);
export const relationText = (name) => shown(name, (graph.relationsByName.get(name) ?? attributeOf(name))?.label);
export const arrow = (relation, inverse) => hop(relationText(relation), inverse);
export const plural = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;
export const chanceText = (chance) => (chance < 0.001 ? "<0.1%" : `${(100 * chance).toFixed(chance < 0.0995 ? 1 : 0)}%`);

export const address = (view, parameters = {}) => `#/${view}${queryOf(parameters)}`;
export const link = (href, ...children) => make("a", { href }, children);
export const action = (onclick, kind, ...children) => make("button", { type: "button", class: kind, onclick }, children);
export const note = (...children) => make("p", "note", children);
export const problem = (error) => make("p", { class: "problem", role: "alert" }, printable(error.message));

export const entityLink = (name, label) =>
  make("a", { href: address("entity", { name }), title: label && printable(name), class: "name" }, isolated(shown(name, label)));

export const tailLink = (fact) =>
  attributeOf(fact.relation) ? make("span", "name", isolated(shown(fact.tail, fact.tail_label))) : entityLink(fact.tail, fact.tail_label);

export function typeTag(type) {
  const dot = make("i", "dot");
  dot.style.background = typeColour(graph.typeIds.get(type), 55);
  return make("span", "type", dot, isolated(printable(type)));
}

export function meter(share, ...children) {
  const node = make("span", "meter", children);
  node.style.setProperty("--size", `${100 * share}%`);
  return node;
}

export function card(title, aside, ...children) {
  return make("section", "card", make("div", "heading", make("h2", "", title), aside), children);
}

export function choice(label, options, chosen, onchange) {
  const nodes = options.map(([value, text]) => Object.assign(make("option", "", text), { value, selected: value === chosen }));
  return make("select", { id: `choose-${label.toLowerCase()}`, "aria-label": label, onchange: (event) => onchange?.(event.target.value) }, nodes);
}

export const isEstimated = (name) => ["number", "date"].includes(attributeOf(name)?.kind);

export function relationOptions(first, hasAttributes = true) {
  const attributes = graph.attributes.filter((own) => hasAttributes && isEstimated(own.name));
  const options = [...graph.relations.filter((own) => own.asked && !attributeOf(own.name)), ...attributes].map((own) => [own.name, relationText(own.name)]);
  return [["", first], ...options.sort((one, other) => one[1].localeCompare(other[1]))];
}

// Stands in for `content`, a promise, until it is there. With a `job`, it shows how far that has come.
export function awaiting(content, text, job = null) {
  const [line, bar] = [make("span", "", text), make("progress", { "aria-label": text })];
  const holder = make("div", "", make("div", { class: "waiting", "aria-busy": true }, line, bar));
  async function look() {
    if (!bar.isConnected) return;
    const state = (await get("progress").catch(() => ({ jobs: [] }))).jobs.findLast((own) => own.job === job);
    if (state?.total) Object.assign(bar, { max: state.total, value: state.done });
    if (state) line.textContent = (STAGES[state.stage] ?? text) + (state.total ? `: ${count(state.done)} of at most ${count(state.total)}` : "");
    setTimeout(look, MILLISECONDS_BETWEEN_LOOKS);
  }
  if (job) setTimeout(look, MILLISECONDS_BETWEEN_LOOKS);
  content.then(
    (found) => holder.replaceChildren(...[found].flat().filter(Boolean)),
    (error) => holder.replaceChildren(error.name === "AbortError" ? "" : problem(error)),
  );
  return holder;
}
