// The verdicts. Each shows at once and is then sent; if that fails, it is taken back.

import { get, post } from "./api.js";
import { action, arrow, make, plural, printable, shown } from "./parts.js";

const MOST_SENT = 200;
const MILLISECONDS_SHOWN = 6000;

export const keyOf = (fact) => JSON.stringify([fact.head, fact.relation, fact.tail, fact.kind ?? "fact"]);
// By key, each fact that has a verdict. `events` has "change" at once, and "saved" when the answers follow.
export const verdicts = new Map();
export const events = new EventTarget();
export const verdictOn = (fact) => verdicts.get(keyOf(fact))?.verdict ?? null;
// Counts the changes that the server has taken.
export let version = 0;
// Is fulfilled when nothing is left to send.
export let saved = Promise.resolve();

const [unsent, earlier] = [[], []];
let [isSending, fading] = [false, null];

export const sentence = (fact) => [isolated(shown(fact.head, fact.head_label)), " ", arrow(fact.relation, false), " ", isolated(shown(fact.tail, fact.tail_label))];

function changed() {
  Object.assign(byId("decided"), { textContent: count(verdicts.size), hidden: !verdicts.size });
  events.dispatchEvent(new Event("change"));
}

// Others may have given verdicts too, in another tab or through the API.
export async function readVerdicts() {
  const before = version;
  const found = (await get("verdicts")).verdicts;
  if (isSending || version !== before) return;
  if (found.length !== verdicts.size || found.some((fact) => verdictOn(fact) !== fact.verdict)) version += 1;
  verdicts.clear();
  for (const fact of found) verdicts.set(keyOf(fact), fact);
  changed();
}

export function tell(kind, ...children) {
  byId("toast").replaceChildren(make("div", kind, children));
  clearTimeout(fading);
  if (kind === "done") fading = setTimeout(() => byId("toast").replaceChildren(), MILLISECONDS_SHOWN);
}

export const complain = (text) => tell("failed", make("span", "", printable(text)), action(() => byId("toast").replaceChildren(), "", "Close"));

function apply(changes) {
  const before = changes.map((fact) => ({ ...fact, verdict: verdictOn(fact) }));
  for (const fact of changes) {
    verdicts.delete(keyOf(fact));
    if (fact.verdict) verdicts.set(keyOf(fact), fact);
  }
  changed();
  return before;
}

async function send() {
  const since = version;
  isSending = true;
  try {
    let last;
    while (unsent.length) {
      const batch = unsent.slice(0, MOST_SENT);
      await post("verdicts", { verdicts: batch.map(({ fact: { head, relation, tail, verdict, kind } }) => ({ head, relation, tail, verdict, kind })) });
      last = unsent.splice(0, batch.length).at(-1);
      version += 1;
    }
    tell("done", make("span", "", last.message), earlier.length > 0 && action(undo, "", "Undo"));
  } catch (error) {
    const lost = unsent.splice(0).reverse();
    apply(lost.map(({ before }) => before));
    for (const { step } of lost) if (earlier.includes(step)) earlier.splice(earlier.indexOf(step), 1);
    complain(`${plural(lost.length, "verdict was", "verdicts were")} not saved. ${error.message}`);
  }
  isSending = false;
  if (version > since) events.dispatchEvent(new Event("saved"));
}

function change(changes, word) {
  const step = apply(changes);
  const message = [make("b", "", word), " ", changes.length === 1 ? sentence(changes[0]) : plural(changes.length, "fact")];
  unsent.push(...changes.map((fact, at) => ({ fact, before: step[at], step, message })));
  tell("saving", "Saving…");
  if (!isSending) saved = send();
  return step;
}

// Null takes a verdict back.
export function decide(facts, verdict) {
  const changes = facts.filter((fact) => verdictOn(fact) !== verdict).map((fact) => ({ ...fact, verdict }));
  if (changes.length) earlier.push(change(changes, { accepted: "Accepted", rejected: "Rejected" }[verdict] ?? "Took back"));
}

export function undo() {
  const step = earlier.pop();
  if (!step) return;
  change(step, "Undid");
  events.dispatchEvent(new CustomEvent("undo", { detail: keyOf(step[0]) }));
}

addEventListener("beforeunload", (event) => isSending && event.preventDefault());
