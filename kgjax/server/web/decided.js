// The verdicts so far, to take back or to download.

import { graph, request } from "./api.js";
import { action, address, card, link, make, note } from "./parts.js";
import { linkedSentence } from "./reasons.js";
import { complain, decide, events, saved, sentence, verdicts } from "./verdicts.js";

const MOST_LISTED = 200;
const MERGES = { entity: "is another name of", relation: "is another name of", inverse: "is the inverse of" };
const REMARKS = { stale: "Stale: a name is gone.", refused: "Refused: other verdicts contradict it.", "carried out": "Carried out in the source." };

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
    const isAskable = !MERGES[fact.kind] && fact.status !== "stale";
    const about = isAskable ? linkedSentence(fact) : sentence({ ...fact, relation: MERGES[fact.kind] ?? relation });
    const remark = REMARKS[fact.status] && make("small", "", ` ${REMARKS[fact.status]}`);
    return make("li", "", make("span", "", about, remark), isAskable && link(address("ask", { head, relation, tail }), "Reasons"), action(takeBack, "quiet", "Undo"));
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
  const command = `kgjax apply --dataset=FACTS --verdicts=${graph.verdicts} --output=CORRECTED`;
  return [note("To get your file back corrected, run this with the reading flags that your file needs."), make("pre", { tabindex: "0" }, command)];
}

export const decided = (view) => ({
  title: "Verdicts",
  lead: "Each is saved on the server and counts in every answer. Your own files stay as they are.",
  content: [make("div", "columns even", verdictCard(view, "accepted", "Accepted"), verdictCard(view, "rejected", "Rejected")), card("Keep them", null, nextSteps())],
});
