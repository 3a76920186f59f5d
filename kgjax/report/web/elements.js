// What the explorer and the review page are both built from.

const PAGE = 100;
const byId = (id) => document.getElementById(id);

// Children that are strings become text nodes, so no name is ever read as markup.
function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

const count = (number) => number.toLocaleString("en");
const isolated = (name) => element("bdi", "", name);
const hop = (name, inverse) => element("span", "hop", inverse ? "← " : "", isolated(name), inverse ? "" : " →");

function button(onclick, ...children) {
  return Object.assign(element("button", "", ...children), { onclick });
}

function press(chosen) {
  for (const other of chosen.parentNode.children) other.setAttribute("aria-pressed", other === chosen);
}

// explorer.py describes a packed path.
function unpackPath([share, ...numbers], entities, relations) {
  const step = (id, entity) => ({ id, relation: relations[id >> 1], inverse: id % 2 === 1, entity: entities[entity] });
  return { share, steps: numbers.flatMap((id, at) => (at % 2 ? [] : step(id, numbers[at + 1]))) };
}

// Lists a page of items as buttons, and a button for the next page.
function listPages(list, items, row) {
  list.append(...items.slice(0, PAGE).map(row));
  if (items.length > PAGE) {
    const more = (event) => {
      event.currentTarget.remove();
      listPages(list, items.slice(PAGE), row);
    };
    list.append(Object.assign(button(more, element("b", "", "Show more")), { className: "more" }));
  }
}

// Fills `panel` with a drawing of the paths from `start`, and a line for each.
function showPaths(panel, start, paths) {
  if (!paths.length) return panel.replaceChildren(element("p", "note", "No path reached this answer."));
  const lines = paths.map((path) => {
    const steps = path.steps.flatMap((step) => [hop(step.relation, step.inverse), " ", isolated(step.entity.name), " "]);
    const figure = path.cases ? `right in ${count(path.right)} of ${count(path.cases)} cases: ` : `${path.share || "<1"}% `;
    const lead = element("small", "", path.cases === 0 ? "no other case: " : figure);
    return element("p", "path", lead, isolated(start.name), " ", ...(steps.length ? steps : ["(stays in place)"]));
  });
  const key = "Colours are types, numbers are degrees, and arrows run from a fact's head to its tail.";
  panel.replaceChildren(drawPaths(start, paths, Math.max(280, panel.clientWidth)), ...lines, element("p", "note", key));
}
