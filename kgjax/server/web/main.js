// Shows the view that the address names. A view is a function that gives a title, a lead and content.

import { readGraph } from "./api.js";
import { ask } from "./ask.js";
import { decided } from "./decided.js";
import { entity } from "./entity.js";
import { overview } from "./overview.js";
import { action, address, make, problem } from "./parts.js";
import { picker } from "./picker.js";
import { queue } from "./queue.js";
import { rule } from "./rule.js";
import { readVerdicts, saved, undo } from "./verdicts.js";

const VIEWS = new Map(Object.entries({ "": overview, entity, ask, rule, suggest: queue("suggest"), audit: queue("audit"), verdicts: decided }));
let leaving = new AbortController();

function go(target) {
  if (new URL(target, location).href === location.href) show();
  else location.hash = target;
}

// What a view is given. Its `signal` ends its requests and listeners when the reader leaves.
function context(name, query) {
  const [parameters, { signal }] = [new URLSearchParams(query), leaving];
  // A filter keeps the focus though the view is built anew, so the arrow keys can step through it.
  const filter = document.activeElement.matches(".filters select") && document.activeElement.id;
  const refocus = () => signal.aborted || (filter && byId(filter)?.focus());
  function remember(key, value) {
    if (value) parameters.set(key, value);
    else parameters.delete(key);
    if (!signal.aborted) history.replaceState(null, "", `#/${name}?${parameters}`);
  }
  return { parameters, signal, go, remember, refocus };
}

async function build(name, view) {
  try {
    await saved;
    await Promise.all([readGraph(), readVerdicts()]);
    if (!VIEWS.has(name)) throw new Error("There is no view at this address.");
    view.signal.throwIfAborted();
    return await VIEWS.get(name)(view);
  } catch (error) {
    return { title: "That did not work", content: [problem(error), action(show, "primary", "Retry")] };
  }
}

async function show() {
  leaving.abort();
  leaving = new AbortController();
  const [, name, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  const [main, view] = [byId("view"), context(name, query)];
  main.setAttribute("aria-busy", true);
  const { title, lead, aside, content } = await build(name, view);
  if (view.signal.aborted) return;
  document.title = `${title} · kgjax`;
  for (const own of document.querySelectorAll("nav a")) own.setAttribute("aria-current", own.hash === `#/${name}` && "page");
  const heading = make("div", "title", make("div", "", make("h1", "", isolated(title)), make("p", "lead", lead)), aside);
  main.replaceChildren(...make("div", "", heading, content).children);
  main.removeAttribute("aria-busy");
  scrollTo(0, 0);
  if (document.activeElement.id !== "search") main.focus({ preventScroll: true });
  view.refocus();
}

function open({ name }, input) {
  input.value = "";
  input.blur();
  go(address("entity", { name }));
}

byId("finder").append(picker("search", "Search by name or label", open));
addEventListener("keydown", (event) => {
  if (event.target.matches("input:not([type=checkbox]), select") || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key.toLowerCase() === "u" && !event.repeat) undo();
  if (event.key === "/") {
    event.preventDefault();
    byId("search").focus();
  }
});
addEventListener("hashchange", show);
history.scrollRestoration = "manual";
show();
