// Suggestions and the audit, by relation and by rule.

import { get } from "./api.js";
import { factList, keyHints } from "./facts.js";
import { action, address, awaiting, choice, link, make, note, plural, relationOptions, relationText } from "./parts.js";
import { recordLink, ruleOf } from "./reasons.js";
import { ruleSentence } from "./rule.js";
import { decide, events, verdictOn, version } from "./verdicts.js";

const [USUAL_TOP, MOST_TOP, MOST_KEPT] = [100, 1000, 12];
const WORDS = {
  suggest: { title: "Suggestions", lead: "The facts that the graph most likely lacks, the surest first.", waiting: "Looking for missing facts" },
  audit: { title: "Audit", lead: "The facts that the rest of the graph contradicts, and then those that it supports least.", waiting: "Judging the facts" },
};

// A list stays as it is while the reader works through it and follows its links.
const kept = new Map();
const running = {};

export function queued(kind, relation = null, top = USUAL_TOP, isRenewed = false) {
  const key = JSON.stringify([kind, relation, top]);
  if (kept.has(key) && !isRenewed) return kept.get(key);
  running[kind]?.abort(); // The server stops the work that nobody waits for.
  running[kind] = new AbortController();
  const since = version;
  const list = get(kind, { relation, top }, running[kind].signal).then(({ facts }) => ({
    facts: facts.filter((fact) => !verdictOn(fact)),
    hasMore: facts.length === top && top < MOST_TOP,
    since,
  }));
  list.catch(() => kept.get(key) === list && kept.delete(key));
  kept.set(key, list);
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  return list;
}

// By the rule of each fact's best path, the largest group first. In an audit, that of the fact in its place.
function byRule(facts) {
  const groups = new Map();
  for (const fact of facts) {
    const source = fact.instead?.paths.length ? fact.instead : fact;
    const path = source.paths[0]?.steps.length ? source.paths[0] : null;
    const rule = path && ruleOf(source, path);
    const key = rule ? JSON.stringify([rule.relation, ...rule.step]) : "none";
    if (!groups.has(key)) groups.set(key, { key, rule, source, path, facts: [] });
    groups.get(key).facts.push(fact);
  }
  return [...groups.values()].sort((one, other) => other.facts.length - one.facts.length);
}

function ruleOption({ key, rule, path, facts }) {
  const steps = path?.steps.map((step) => (step.inverse ? `← ${relationText(step.relation)}` : `${relationText(step.relation)} →`));
  return [key, `${rule ? `${relationText(rule.relation)}, from ${steps.join(" ")}` : "No path"} (${count(facts.length)})`];
}

function ruleBanner({ rule, source, path, facts }) {
  const all = (verdict, word) => action(() => decide(facts.filter((fact) => !verdictOn(fact)), verdict), verdict, `${word} all undecided`);
  const text = rule ? [ruleSentence(rule), " ", make("small", "record", recordLink(source, path))] : "No path leads to these facts.";
  return make("div", "banner", make("div", "", text), make("div", "bulk", all("accepted", facts[0].known ? "Confirm" : "Accept"), all("rejected", "Reject")));
}

export const queue = (kind) => (view) => {
  const [relation, rule] = ["relation", "rule"].map((name) => view.parameters.get(name));
  const top = Number(view.parameters.get("top")) || USUAL_TOP;
  const here = (changes) => address(kind, { relation, rule, top: top !== USUAL_TOP && top, ...changes });
  const controls = make("div", "filters", choice("Relation", relationOptions("All relations", kind === "audit"), relation, (own) => view.go(here({ relation: own, rule: null }))));

  const content = queued(kind, relation, top).then(({ facts, hasMore, since }) => {
    const groups = byRule(facts);
    const group = groups.find((own) => own.key === rule);
    const listed = group?.facts ?? facts;
    const tally = make("span", "note");
    const renew = action(() => {
      queued(kind, relation, top, true);
      view.go(here({}));
    }, "quiet", "Renew the list with your verdicts");
    function showTally() {
      tally.textContent = `${count(listed.filter(verdictOn).length)} of ${plural(listed.length, "fact")} decided`;
      renew.hidden = version === since;
    }
    showTally();
    for (const name of ["change", "saved"]) events.addEventListener(name, showTally, { signal: view.signal });
    controls.append(choice("Rule", [["", "All rules"], ...groups.map(ruleOption)], rule, (own) => view.go(here({ rule: own }))), tally, renew);
    view.refocus();
    const more = hasMore && make("p", "", link(here({ top: Math.min(MOST_TOP, 3 * top) }), "List more"));
    return [group && ruleBanner(group), listed.length ? factList(view).show(listed) : note("There is nothing left to review here."), more];
  });
  return { ...WORDS[kind], aside: keyHints(), content: [controls, make("section", "card", awaiting(content, WORDS[kind].waiting, kind))] };
};
