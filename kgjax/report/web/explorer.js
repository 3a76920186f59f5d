// Lists the evaluated queries, and shows the chosen one. explorer.py describes the data.

const PAGE = 100;
const byId = (id) => document.getElementById(id);

// Children that are strings become text nodes, so no name is ever read as markup.
function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

const isolated = (name) => element("bdi", "", name);
const hop = (name, inverse) => element("span", "hop", inverse ? "← " : "", isolated(name), inverse ? "" : " →");

function button(onclick, ...children) {
  return Object.assign(element("button", "", ...children), { onclick });
}

function press(chosen) {
  for (const other of chosen.parentNode.children) other.setAttribute("aria-pressed", other === chosen);
}

function unpack(run) {
  const entities = run.entities.map(([name, typeId, degree], id) => ({ id, name, typeId, type: run.types[typeId], degree }));
  const path = ([share, ...numbers]) => ({
    share,
    steps: numbers.flatMap((id, at) =>
      at % 2 ? [] : { id, relation: run.relations[id >> 1], inverse: id % 2 === 1, entity: entities[numbers[at + 1]] },
    ),
  });
  return run.cases.map(([head, relation, expected, answers]) => {
    const query = { head: entities[head], relation: run.relations[relation], expected: entities[expected] };
    query.answers = answers.map(([entity, rank, paths]) => ({ entity: entities[entity], rank, paths: paths.map(path) }));
    query.rank = query.answers.find((answer) => answer.entity === query.expected).rank;
    query.outcome = query.answers[0].entity === query.expected && query.rank !== null ? "hit" : "miss";
    query.text = [query.head.name, query.relation, query.expected.name].join(" ").toLowerCase();
    return query;
  });
}

const runs = JSON.parse(byId("data").textContent);
const rankText = (rank) => (rank === null ? "unranked" : `rank ${rank.toLocaleString("en")}`);
let redraw = () => {};

function showAnswer(query, answer, panel) {
  const lines = answer.paths.map((path) => {
    const steps = path.steps.flatMap((step) => [hop(step.relation, step.inverse), " ", isolated(step.entity.name), " "]);
    const share = element("small", "", path.share ? `${path.share}% ` : "<1% ");
    return element("p", "path", share, isolated(query.head.name), " ", ...(steps.length ? steps : ["(stays in place)"]));
  });
  const key = "Colours are types, numbers are degrees, and arrows run from a fact's head to its tail.";
  redraw = () => {
    if (!lines.length) return panel.replaceChildren(element("p", "note", "No path reached this answer."));
    const picture = drawPaths(query.head, answer.paths, Math.max(280, panel.clientWidth));
    panel.replaceChildren(picture, ...lines, element("p", "note", key));
  };
  redraw();
}

function showQuery(query) {
  const panel = element("div", "");
  const choices = query.answers.map((answer) => {
    const mark = answer.entity === query.expected ? [" ", element("span", "badge hit", "true")] : [];
    const choose = (event) => {
      press(event.currentTarget);
      showAnswer(query, answer, panel);
    };
    return button(choose, element("small", "", `${rankText(answer.rank)} `), isolated(answer.entity.name), ...mark);
  });
  const title = element("h4", "", isolated(query.head.name), " ", hop(query.relation, false), " ?");
  byId("detail").replaceChildren(title, element("div", "answers", ...choices), panel);
  choices[0].click();
}

function listQueries(queries) {
  const rows = queries.slice(0, PAGE).map((query) => {
    const choose = (event) => {
      press(event.currentTarget);
      showQuery(query);
    };
    const badge = element("span", `badge ${query.outcome}`, rankText(query.rank));
    return button(choose, badge, isolated(query.head.name), " ", hop(query.relation, false), " ", isolated(query.expected.name));
  });
  byId("queries").append(...rows);
  if (queries.length > PAGE) {
    const more = (event) => {
      event.currentTarget.remove();
      listQueries(queries.slice(PAGE));
    };
    byId("queries").append(button(more, element("b", "", "Show more")));
  }
}

function search() {
  const run = runs[byId("run").selectedIndex];
  run.queries ??= unpack(run);
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const outcome = byId("outcome").value;
  const found = run.queries.filter(
    (query) => [query.outcome, "all"].includes(outcome) && words.every((word) => query.text.includes(word)),
  );
  byId("count").textContent = `${found.length.toLocaleString("en")} of ${run.queries.length.toLocaleString("en")} queries`;
  byId("queries").replaceChildren();
  byId("detail").replaceChildren();
  listQueries(found);
  byId("queries").firstChild?.click();
}

byId("run").append(...runs.map((run) => element("option", "", run.label)));
byId("run").hidden = runs.length === 1;
byId("run").onchange = byId("outcome").onchange = byId("search").oninput = search;
addEventListener("resize", () => redraw());
search();
