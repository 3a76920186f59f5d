// A rule, and the cases in which it held and failed.

import { get } from "./api.js";
import { action, arrow, card, entityLink, make, meter, note, plural } from "./parts.js";
import { complain } from "./verdicts.js";

const CASES_PER_PAGE = 20;
const stepArrow = (code) => arrow(code.slice(1), code[0] === "<");
const variable = (at) => make("var", "", String.fromCharCode(65 + at));
const chain = (steps, node) => [node(0), steps.map((code, at) => [" ", stepArrow(code), " ", node(at + 1)])];

export const ruleSentence = ({ relation, inverse, step }) =>
  make("span", "rule", "If ", chain(step, variable), ", then ", variable(0), " ", arrow(relation, inverse), " ", variable(step.length));

function cases(rule, kind, first, total) {
  const list = make("ol", `cases ${kind}`);
  const named = ({ name, label }) => entityLink(name, label);
  const line = ({ entities, instead }) => {
    const others = instead && make("small", "", "The graph has ", arrow(rule.relation, rule.inverse), " ", instead.map((own, at) => [at > 0 && ", ", named(own)]));
    return make("li", "", chain(rule.step, (at) => named(entities[at])), others);
  };
  const more = action(async () => {
    const offset = list.children.length;
    const page = await get("rule", { ...rule, offset, limit: CASES_PER_PAGE }).catch((error) => complain(error.message));
    if (page && offset === list.children.length) extend(page[kind]);
  }, "quiet", "Show more");
  function extend(page) {
    list.append(...page.map(line));
    more.hidden = list.children.length >= total;
  }
  extend(first);
  return total ? [list, more] : note("There is no such case.");
}

export async function rule(view) {
  const { parameters } = view;
  const asked = { relation: parameters.get("relation"), inverse: parameters.get("inverse") === "true", step: parameters.getAll("step") };
  const found = await get("rule", { ...asked, limit: CASES_PER_PAGE }, view.signal);
  const [wrong, share] = [found.cases - found.right, found.right / (found.cases || 1)];
  const record = make("div", "bulk", meter(share, `${Math.round(100 * share)}%`), `right in ${count(found.right)} of ${plural(found.cases, "case")}`);
  return {
    title: "Rule",
    lead: "A case is a pair of entities that these steps link, and whose first has the relation at all. Of a common rule, a sample is counted.",
    content: [
      make("section", "card", make("div", "banner", ruleSentence(asked), record)),
      make("div", "columns even", card(`Held in ${plural(found.right, "case")}`, null, cases(asked, "held", found.held, found.right)), card(`Failed in ${plural(wrong, "case")}`, null, cases(asked, "failed", found.failed, wrong))),
    ],
  };
}
