// The first view: the graph's relations, the model's accuracy, and the best suggestions.

import { get, graph } from "./api.js";
import { factList } from "./facts.js";
import { address, awaiting, card, link, make, meter, note, plural, printable, relationText, typeTag } from "./parts.js";
import { queued } from "./queue.js";
import { verdictOn } from "./verdicts.js";

const BEST = 15;
const LEAST_QUERIES = 5;
const share = (fraction) => `${Math.round(100 * fraction)}%`;
const tile = (figure, text) => make("div", "tile", make("b", "", figure), make("span", "", text));
let measuring = null;

function accuracyTiles(found) {
  if (!found.queries) return note("The model's accuracy is unknown, since there is no test fact to measure it on.");
  const tiles = [tile(share(found["hits@1"]), "right at the first try"), tile(share(found["hits@10"]), "among the first ten"), tile(found.mrr.toFixed(2), "mean reciprocal rank")];
  const facts = `${found.sampled ? "a sample of " : ""}${plural(found.queries, "test fact")}`;
  return [make("div", "tiles", tiles), note(`Measured on ${facts}, before any verdict: the model is asked for each one's tail without seeing it. `, found.note)];
}

function relationTable(accuracy) {
  const most = Math.max(...graph.relations.map((relation) => relation.facts));
  const rows = graph.relations.toSorted((one, other) => other.facts - one.facts).map((relation) => {
    const name = isolated(relationText(relation.name));
    const ends = make("small", "", typeTag(relation.head_type), " → ", typeTag(relation.tail_type));
    const cell = make("td", "");
    accuracy.then((found) => {
      const own = Object.hasOwn(found.breakdowns.relation ?? {}, relation.name) && found.breakdowns.relation[relation.name];
      Object.assign(cell, own.queries >= LEAST_QUERIES ? { textContent: share(own["hits@1"]), title: plural(own.queries, "test fact") } : { textContent: "–", title: "Too few test facts" });
    }, () => {});
    const first = make("td", "", relation.asked ? link(address("suggest", { relation: relation.name }), name) : name, ends);
    return make("tr", "", first, make("td", "", meter(relation.facts / most, count(relation.facts))), cell);
  });
  const titles = ["Relation", "Facts", "First try"].map((title) => make("th", { scope: "col" }, title));
  return make("div", "scroll", make("table", "relations", make("thead", "", make("tr", "", titles)), make("tbody", "", rows)));
}

export function overview(view) {
  measuring ??= get("accuracy");
  measuring.catch(() => (measuring = null));
  const best = queued("suggest").then(({ facts }) => {
    const open = facts.filter((fact) => !verdictOn(fact)).slice(0, BEST);
    return open.length ? factList(view).show(open) : note("There is nothing to suggest.");
  });
  const sizes = [plural(graph.facts, "fact"), plural(graph.entities, "entity", "entities"), plural(graph.relations.length, "relation"), `${graph.model} model`];
  const accuracy = card("Accuracy", null, awaiting(measuring.then(accuracyTiles), "Measuring", "accuracy"));
  const suggestions = card("Best suggestions", link(address("suggest"), "Review them all"), awaiting(best, "Looking for missing facts", "suggest"));
  return {
    title: printable(graph.name),
    lead: sizes.join(" · "),
    content: make("div", "columns", make("div", "", accuracy, card("Relations", null, relationTable(measuring))), suggestions),
  };
}
