// The verdicts so far, to take back or to download.

import { graph, request } from "./api.js";
import { action, address, card, link, make, note } from "./parts.js";
import { linkedSentence } from "./reasons.js";
import { complain, decide, events, saved, verdicts } from "./verdicts.js";

const MOST_LISTED = 200;

// A few names do not survive a CSV file. JSON Lines holds any.
async function download(verdict) {
  await saved;
  for (const kind of ["csv", "jsonl"]) {
    try {
      const file = await (await request(`verdicts/${verdict}.${kind}`)).blob();
      return make("a", { href: URL.createObjectURL(file), download: `${verdict}.${kind}` }).click();
    } catch (error) {
      complain(kind === "csv" ? `${error.message} Saving ${verdict}.jsonl instead.` : error.message);
    }
  }
}

function verdictCard(view, verdict, title) {
  const [list, size] = [make("ol", `cases ${verdict}`), make("small", "")];
  const more = action(() => show((listed += MOST_LISTED)), "quiet", "Show more");
  let listed = MOST_LISTED;
  function line(fact, at) {
    const takeBack = () => {
      decide([fact], null);
      (list.children[at] ?? list.lastChild)?.querySelector("button")?.focus();
    };
    const { head, relation, tail } = fact;
    return make("li", "", make("span", "", linkedSentence(fact)), link(address("ask", { head, relation, tail }), "Reasons"), action(takeBack, "quiet", "Undo"));
  }
  function show() {
    const facts = [...verdicts.values()].filter((fact) => fact.verdict === verdict).reverse();
    list.replaceChildren(...facts.slice(0, listed).map(line));
    size.textContent = ` ${count(facts.length)}`;
    more.hidden = facts.length <= listed;
  }
  show();
  events.addEventListener("change", show, { signal: view.signal });
  const save = make("button", { id: `save-${verdict}`, class: "primary", onclick: () => download(verdict) }, `Download ${verdict}.csv`);
  return card([title, size], save, list, more);
}

function nextSteps() {
  if (!graph.has_paths) return note(`A ${graph.model} model cannot be updated. To make it learn from your verdicts, mend your facts with these files and train again.`);
  const first = graph.workdir ? "" : "kgjax train --dataset=FACTS --model=instant --workdir=RUN\n";
  const command = `${first}kgjax update --workdir=RUN --output=NEW_RUN --add=accepted.csv --reject=rejected.csv`;
  return [note("To make a run that holds your verdicts, download both files and run this."), make("pre", { tabindex: "0" }, command)];
}

export const decided = (view) => ({
  title: "Verdicts",
  lead: "Each is saved on the server and counts in every answer. Your own files stay as they are.",
  content: [make("div", "columns even", verdictCard(view, "accepted", "Accepted"), verdictCard(view, "rejected", "Rejected")), card("Keep them", null, nextSteps())],
});
