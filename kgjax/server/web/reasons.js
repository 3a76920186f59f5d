// One fact in full: its reasons, drawn and listed, and the buttons for a verdict.

import { get, graph } from "./api.js";
import { action, address, arrow, attributeOf, chanceText, entityLink, link, make, note, printable, problem, relationText, shown, tailLink } from "./parts.js";
import { decide, keyOf, verdictOn } from "./verdicts.js";

// A path with less than this part of the best one's share is only listed.
const LEAST_DRAWN = 0.1;

// Paths start at the entity that the question gave.
const startOf = (fact) => (fact.asked === "head" ? [fact.tail, fact.tail_label] : [fact.head, fact.head_label]);
const stepCode = (step) => (step.inverse ? "<" : ">") + step.relation;

export const ruleOf = (fact, path) => ({ relation: fact.relation, inverse: fact.asked === "head", step: path.steps.map(stepCode) });
export const linkedSentence = (fact) => [entityLink(fact.head, fact.head_label), " ", arrow(fact.relation, false), " ", tailLink(fact)];
export const recordLink = (fact, path) =>
  path.cases > 0 && link(address("rule", ruleOf(fact, path)), `right in ${count(Math.round(path.precision * path.cases))} of ${count(path.cases)} cases`);

function pathLine(fact, path) {
  const steps = path.steps.map((step) => [" ", arrow(step.relation, step.inverse), " ", entityLink(step.entity, step.label)]);
  return make("li", "", entityLink(...startOf(fact)), steps.length ? steps : " (stays in place)", " ", make("small", "record", recordLink(fact, path) || "no other case"));
}

function textLine(fact, { reason, entity }) {
  const answer = fact.asked === "head" ? [fact.head, fact.head_label] : [fact.tail, fact.tail_label];
  const source = entity && make("small", "record", link(address("entity", { name: entity }), "look it up"));
  return make("li", "text", "The text speaks for ", entityLink(...answer), ": ", isolated(printable(reason)), ". ", source);
}

// The mistake may be in a fact that the objection quotes, so each of those can be rejected too.
function objection(fact, { reason, facts }) {
  const others = facts.filter((other) => keyOf(other) !== keyOf(fact));
  const list = make("div", "");
  if (others.length) {
    const names = others.flatMap((other) => (attributeOf(other.relation) ? [other.head] : [other.head, other.tail]));
    get("entities", { name: names }).then(({ entities }) => {
      const labelOf = (name) => entities[names.indexOf(name)]?.label ?? name.match(/^"(.*)"(\^\^|@|$)/)?.[1];
      const labelled = others.map((other) => ({ ...other, head_label: labelOf(other.head), tail_label: labelOf(other.tail) }));
      list.append(...labelled.map((other) => make("div", "standing", make("span", "", linkedSentence(other)), make("div", "choices", verdictButton(other, "rejected", "Reject that")))));
      showVerdicts(list);
    }, (error) => list.append(problem(error)));
  }
  // The sentence ends by quoting them, from the last colon before its first arrow.
  const quote = others.length && reason.includes("-> ") ? reason.lastIndexOf(": ", reason.indexOf("-> ")) : -1;
  return make("div", "against", make("b", "", "Against: "), isolated(printable(quote < 0 ? reason : reason.slice(0, quote + 1))), list);
}

// The drawing needs each entity's type and degree, which an answer does not have.
function drawing(fact) {
  const [holder, [start]] = [make("div", "drawing"), startOf(fact)];
  const drawn = fact.paths.filter((path) => path.share >= LEAST_DRAWN * fact.paths[0].share);
  const names = [...new Set([start, ...drawn.flatMap((path) => path.steps.map((step) => step.entity))])];
  holder.style.minHeight = `${drawingHeight(Math.max(...drawn.map((path) => path.steps.length)))}px`;
  get("entities", { name: names }).then(({ entities }) => {
    const node = (id) => {
      const { name, label, type, degree } = entities[id];
      return { id, name: shown(name, label), exact: printable(name), type: printable(type), typeId: graph.typeIds.get(type), degree, href: address("entity", { name }) };
    };
    const step = (own) => ({ id: stepCode(own), relation: relationText(own.relation), inverse: own.inverse, entity: node(names.indexOf(own.entity)) });
    const paths = drawn.map((path) => ({ share: 100 * path.share, steps: path.steps.map(step) }));
    const observer = new ResizeObserver(() => (holder.isConnected ? holder.replaceChildren(drawPaths(node(0), paths, holder.clientWidth)) : observer.disconnect()));
    observer.observe(holder);
  }, (error) => holder.replaceChildren(problem(error)));
  return holder;
}

// Giving the same verdict again takes it back. `showVerdicts` keeps the buttons up to date.
function verdictButton(fact, verdict, word, key = null) {
  const toggle = () => decide([fact], verdictOn(fact) === verdict ? null : verdict);
  return Object.assign(action(toggle, verdict, word, key && make("kbd", { "aria-hidden": true }, key)), { fact });
}

export function showVerdicts(root) {
  for (const row of root.querySelectorAll(".row")) row.dataset.state = verdictOn(row.fact) ?? "open";
  for (const own of root.querySelectorAll(".choices button")) own.setAttribute("aria-pressed", verdictOn(own.fact) === own.className);
}

function standing(fact) {
  if (fact.rejected) return "Rejected, so it is not offered";
  if (fact.value !== undefined) return ["Estimate ", make("b", "", String(fact.value)), ` · 80% interval ${fact.low} to ${fact.high}`];
  if (attributeOf(fact.relation) && !fact.known) return "The likely right value";
  const confidence = [make("b", "", chanceText(fact.confidence)), " confidence"];
  if (fact.known && !fact.hidden && !fact.verdict) return "In the graph";
  return [confidence, fact.known && " · in the graph, and judged without itself", fact.rank === null && " · not among the model's answers"];
}

function reasons(fact) {
  const lines = [...(fact.text_reasons ?? []).map((own) => textLine(fact, own)), ...fact.paths.map((path) => pathLine(fact, path))];
  lines.push(...(fact.reasons ?? []).map((own) => make("li", "text", isolated(printable(own)))));
  const none = graph.has_paths || fact.verdict ? "No path leads to this answer." : `A ${graph.model} model ranks by vectors, and has no paths to show.`;
  return [(fact.against ?? []).map((own) => objection(fact, own)), lines.length ? make("ul", "paths", lines) : !attributeOf(fact.relation) && note(none), fact.paths.length > 0 && drawing(fact)];
}

function section(fact, lead) {
  const title = make("h3", lead ? "" : "first", lead && make("small", "", lead), linkedSentence(fact));
  const buttons = [verdictButton(fact, "accepted", fact.known ? "Confirm" : "Accept", !lead && "A"), verdictButton(fact, "rejected", "Reject", !lead && "R")];
  return make("section", "", title, make("div", "standing", make("span", "note", standing(fact)), make("div", "choices", buttons)), reasons(fact));
}

export const factDetail = (fact) => make("div", { id: "detail" }, section(fact), fact.instead && section(fact.instead, "In its place"));
