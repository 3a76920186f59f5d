// A list of facts that is worked through with the keys. The chosen fact's reasons stand beside it, or below its row.

import { chanceText, make, meter } from "./parts.js";
import { factDetail, showVerdicts } from "./reasons.js";
import { decide, events, keyOf, sentence } from "./verdicts.js";

const WIDTH_FOR_TWO_COLUMNS = 720;

const key = (name, text) => make("span", "", [name].flat().map((own) => make("kbd", "", own)), ` ${text}`);
export const keyHints = () => make("p", "note keys", key(["J", "K"], "move"), key("A", "accept"), key("R", "reject"), key("U", "undo"), key("/", "search"));

// The address holds the chosen fact, under `at`. `show(facts)` replaces the facts, and stays near that one.
export function factList(view) {
  const [rows, side] = [make("div", "rows"), make("div", "side")];
  const list = make("div", "facts", rows, side);
  let [buttons, chosen, detail] = [[], null, null];

  function place() {
    const isWide = list.clientWidth >= WIDTH_FOR_TWO_COLUMNS;
    list.classList.toggle("wide", isWide && buttons.length > 0);
    if (!chosen || (isWide ? detail.parentNode === side : detail.previousSibling === chosen)) return;
    if (isWide) side.append(detail);
    else chosen.after(detail);
  }

  function choose(row) {
    detail?.remove();
    chosen?.setAttribute("aria-expanded", false);
    chosen = row;
    // One stop for the Tab key, so that the reasons come next.
    for (const other of buttons) other.tabIndex = other === (row ?? buttons[0]) ? 0 : -1;
    if (row) {
      row.setAttribute("aria-expanded", true);
      detail = factDetail(row.fact);
    }
    place();
    showVerdicts(list);
  }

  function reveal() {
    if (detail.parentNode === rows) detail.scrollIntoView({ block: "nearest" });
    chosen.scrollIntoView({ block: "nearest" });
  }

  function goTo(row) {
    if (row === undefined) return;
    choose(row);
    view.remember("at", row && keyOf(row.fact));
    row?.focus({ preventScroll: true });
    if (row) reveal();
  }

  function factRow(fact) {
    const state = fact.verdict ?? (fact.rejected ? "rejected" : fact.known && "in the graph");
    const badge = state && make("span", `badge ${state.replaceAll(" ", "-")}`, state);
    const onclick = () => goTo(row === chosen && detail.parentNode === rows ? null : row);
    const parts = [meter(fact.confidence, chanceText(fact.confidence)), make("span", "text", sentence(fact)), badge];
    const row = Object.assign(make("button", { type: "button", class: "row", "aria-expanded": "false", onclick }, parts), { fact });
    return row;
  }

  const rowOf = (wanted) => buttons.find((row) => keyOf(row.fact) === wanted);
  const move = (step) => goTo(buttons[chosen ? buttons.indexOf(chosen) + step : 0]);

  list.show = (facts) => {
    const [at, hadFocus] = [buttons.indexOf(chosen), list.contains(document.activeElement)];
    rows.replaceChildren(...(buttons = facts.map(factRow)));
    const near = buttons[Math.min(Math.max(at, 0), buttons.length - 1)];
    choose(rowOf(view.parameters.get("at")) ?? near ?? null);
    if (hadFocus) chosen?.focus({ preventScroll: true });
    return list;
  };

  function onKey(event) {
    if (!list.isConnected || event.target.matches("input:not([type=checkbox]), select") || event.ctrlKey || event.metaKey || event.altKey) return;
    const arrows = event.target.matches(".row") ? { arrowdown: 1, arrowup: -1 } : {};
    const pressed = event.key.toLowerCase();
    const [step, verdict] = [{ j: 1, k: -1, ...arrows }[pressed], { a: "accepted", r: "rejected" }[pressed]];
    if (step) {
      event.preventDefault();
      move(step);
    } else if (verdict && chosen && !event.repeat) {
      decide([chosen.fact], verdict);
      move(1);
    }
  }

  const { signal } = view;
  addEventListener("keydown", onKey, { signal });
  events.addEventListener("change", () => showVerdicts(list), { signal });
  events.addEventListener("undo", ({ detail: undone }) => (rowOf(undone) ? goTo(rowOf(undone)) : view.remember("at", undone)), { signal });
  let isNew = true;
  const observer = new ResizeObserver(() =>
    requestAnimationFrame(() => {
      place();
      if (isNew && chosen && view.parameters.has("at")) reveal();
      isNew = false;
    }),
  );
  observer.observe(list);
  signal.addEventListener("abort", () => observer.disconnect());
  return list;
}
