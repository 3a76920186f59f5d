// A text box that offers entities as one types.

import { get } from "./api.js";
import { make, plural, printable, shown, typeTag } from "./parts.js";

const OFFERED = 8;

// The result's `chosen()` is the name of the entity that was picked, or else what was typed.
export function picker(id, label, onpick, entity = null) {
  const list = make("div", { id: `${id}-options`, class: "options", role: "listbox", "aria-label": label });
  const roles = { role: "combobox", "aria-autocomplete": "list", "aria-controls": list.id, "aria-expanded": false };
  const input = make("input", { id, type: "search", placeholder: label, "aria-label": label, autocomplete: "off", spellcheck: "false", ...roles });
  let [offered, place, asking, arrived] = [[], 0, null, Promise.resolve()];
  if (entity) input.value = shown(entity.name, entity.label);

  function show(entities, remark = null) {
    offered = entities;
    list.replaceChildren(...entities.map(option), ...(remark ? [make("p", "note", remark)] : []));
    input.setAttribute("aria-expanded", entities.length > 0);
    mark(0);
  }

  function option(own, at) {
    const onmousedown = (event) => {
      event.preventDefault();
      pick(own);
    };
    const about = make("small", "", own.label && [isolated(printable(own.name)), " · "], typeTag(own.type), ` · ${plural(own.degree, "fact")}`);
    return make("div", { id: `${id}-${at}`, role: "option", onmousedown }, isolated(shown(own.name, own.label)), about);
  }

  function mark(at) {
    place = at;
    offered.forEach((_, own) => list.children[own].setAttribute("aria-selected", own === at));
    input.setAttribute("aria-activedescendant", offered.length ? `${id}-${at}` : "");
  }

  function close() {
    asking?.abort();
    show([]);
  }

  function pick(own) {
    entity = own;
    input.value = shown(own.name, own.label);
    close();
    onpick(own, input);
  }

  input.oninput = () => {
    entity = null;
    if (!input.value.trim()) return close();
    asking?.abort();
    asking = new AbortController();
    arrived = get("entities", { q: input.value, limit: OFFERED }, asking.signal).then(
      ({ entities }) => show(entities, !entities.length && "No name or label is like that."),
      (error) => error.name === "AbortError" || show([], error.message),
    );
  };
  input.onblur = close;
  input.onkeydown = async (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && offered.length) {
      event.preventDefault();
      mark((place + step + offered.length) % offered.length);
    } else if (event.key === "Escape") {
      if (!list.children.length) return input.blur();
      event.preventDefault();
      close();
    } else if (event.key === "Enter" && !event.isComposing && !entity && input.value.trim()) {
      event.preventDefault();
      await arrived; // Quick fingers are ahead of the offers.
      if (offered.length) pick(offered[place]);
    }
  };
  return Object.assign(make("div", "picker", input, list), { chosen: () => entity?.name ?? input.value.trim() });
}
