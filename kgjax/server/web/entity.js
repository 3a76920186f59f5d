// An entity's facts, and beside them what it most likely lacks.

import { get, graph } from "./api.js";
import { factList, keyHints } from "./facts.js";
import { action, address, arrow, attributeOf, awaiting, card, entityLink, isEstimated, link, make, note, plural, printable, shown, tailLink, typeTag } from "./parts.js";
import { complain, events } from "./verdicts.js";

const [FIRST_PAGE, LATER_PAGES, GAPS] = [12, 100, 10];

function factGroup(name, group) {
  const { relation, inverse } = group;
  const question = inverse ? { relation, tail: name } : { head: name, relation };
  const isAsked = graph.relationsByName.get(relation).asked;
  const ends = make("div", "ends");

  function end(other) {
    const fact = inverse ? { ...question, head: other.name } : { ...question, tail: other.name };
    const why = make("a", { href: address("ask", fact), class: "why", title: "Check this fact", "aria-label": `Check the fact with ${shown(other.name, other.label)}` }, "?");
    return make("span", { class: "end", "data-state": other.verdict, title: other.verdict }, entityLink(other.name, other.label), isAsked && why);
  }

  function extend({ entities, next }) {
    ends.append(...entities.map(end));
    if (next === null) return;
    const more = action(async () => {
      const page = await get("entity", { name, relation, inverse, offset: next, limit: LATER_PAGES, top: 0 }).catch((error) => complain(error.message));
      if (!page || !more.isConnected) return;
      more.remove();
      extend(page.facts[0]);
      ends.children[next]?.firstChild.focus();
    }, "quiet", "Show more");
    ends.append(more);
  }

  extend(group);
  const ask = isAsked && link(address("ask", question), "What else?");
  return make("div", "group", make("div", "heading", make("h3", "", arrow(relation, inverse), group.count > 1 && make("small", "", ` ${count(group.count)}`)), ask), ends);
}

function valueGroup(fact) {
  const { head, relation, tail } = fact;
  const why = isEstimated(relation) && make("a", { href: address("ask", { head, relation, tail }), class: "why", title: "Check this value" }, "?");
  const value = make("span", { class: "end", "data-state": fact.verdict, title: fact.verdict }, tailLink(fact), why);
  return make("div", "group", make("div", "heading", make("h3", "", arrow(relation, false))), make("div", "ends", value));
}

export async function entity(view) {
  const read = (parameters) => get("entity", { name: view.parameters.get("name"), ...parameters }, view.signal);
  const [facts, size, list] = [make("div", ""), make("span", ""), factList(view)];
  const nothing = note("The model sees nothing missing here.");

  async function showFacts() {
    const found = await read({ limit: FIRST_PAGE, top: 0 });
    const links = found.facts.filter((group) => !attributeOf(group.relation));
    facts.replaceChildren(...links.map((group) => factGroup(found.name, group)), ...found.values.map(valueGroup));
    size.textContent = plural(found.degree, "fact");
    return found;
  }

  async function showGaps() {
    const found = await read({ limit: 1, top: GAPS });
    const missing = found.missing.filter((fact, at) => !at || fact.confidence >= 0.001);
    nothing.hidden = missing.length > 0;
    return [list.show(missing), nothing, keyHints()];
  }

  const found = await showFacts();
  const refresh = () => Promise.all([showFacts(), showGaps()]).catch((error) => view.signal.aborted || complain(error.message));
  events.addEventListener("saved", refresh, { signal: view.signal });
  const gaps = card("Most likely missing", null, awaiting(showGaps(), "Asking about each relation"));
  return {
    title: shown(found.name, found.label),
    lead: [typeTag(found.type), " · ", size, found.label && [" · ", isolated(printable(found.name))]],
    content: [
      found.description && make("p", "description", isolated(found.description)),
      make("div", "columns", card("Facts", link(address("ask", { head: found.name }), "Relate it to another"), facts), gaps),
    ],
  };
}
