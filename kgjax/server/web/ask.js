// A question: for a tail, for a head, for how two entities are related, or about one fact.

import { get } from "./api.js";
import { factList, keyHints } from "./facts.js";
import { address, awaiting, choice, make, note, relationOptions } from "./parts.js";
import { picker } from "./picker.js";
import { complain, events } from "./verdicts.js";

const TOP = 20;
const ROLES = ["head", "relation", "tail"];

// An answer, with the names of its whole fact.
function asFact(question, answer) {
  const gap = ["head", "tail"].find((role) => question[role] === null);
  const { answers, ...names } = question;
  return { ...names, ...answer, asked: gap, ...(gap && { [gap]: answer.entity, [`${gap}_label`]: answer.label }) };
}

function answers(view, question) {
  const list = factList(view);
  const nothing = note(`The model has no ${question.include_known ? "" : "new "}answer to this.`);
  // Two entities may be related either way round, and by the facts that the graph has.
  const { head, tail } = question;
  const questions = question.relation ? [question] : [{ head, tail, include_known: true }, { head: tail, tail: head, include_known: true }];
  async function show() {
    const results = await Promise.all(questions.map((own) => get("predict", { ...own, top: TOP }, view.signal)));
    const facts = results.flatMap((found) => found.answers.map((answer) => asFact(found, answer)));
    if (results.length > 1) facts.sort((one, other) => other.known - one.known || other.confidence - one.confidence);
    nothing.hidden = facts.length > 0;
    return [list.show(facts.slice(0, TOP)), nothing, keyHints()];
  }
  events.addEventListener("saved", () => show().catch((error) => view.signal.aborted || complain(error.message)), { signal: view.signal });
  return make("section", "card", awaiting(show(), "Asking"));
}

export async function ask(view) {
  const question = Object.fromEntries([...ROLES, "include_known"].map((name) => [name, view.parameters.get(name)]));
  const describe = (name) => name && get("entities", { name }, view.signal).then(({ entities }) => entities[0], () => ({ name }));
  const [headEntity, tailEntity] = await Promise.all([describe(question.head), describe(question.tail)]);
  const head = picker("head", "Which head?", () => {}, headEntity);
  const tail = picker("tail", "Which tail?", () => {}, tailEntity);
  const relation = choice("Relation", relationOptions("Which relation?"), question.relation);
  const known = Object.assign(make("input", { type: "checkbox" }), { checked: Boolean(question.include_known) });
  const isWhole = (own) => ROLES.filter((role) => own[role]).length >= 2;

  function onsubmit(event) {
    event.preventDefault();
    const asked = { head: head.chosen(), relation: relation.value, tail: tail.chosen(), include_known: known.checked };
    if (!isWhole(asked)) return complain("Fill in two of the three, or all three.");
    view.go(address("ask", asked));
  }

  const form = make("form", { class: "question", onsubmit }, head, relation, tail, make("label", "", known, " Known facts too"), make("button", "primary", "Ask"));
  return {
    title: "Ask",
    lead: "Leave out the head, the relation or the tail to ask for it. Give all three to check one fact.",
    content: [form, isWhole(question) && answers(view, question)],
  };
}
