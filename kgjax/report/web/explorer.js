// Lists the evaluated queries, and shows the chosen one. explorer.py describes the data.

function unpack(run) {
  const entities = run.entities.map(([name, typeId, degree, exact], id) => ({ id, name, exact, typeId, type: run.types[typeId], degree }));
  const path = (packed) => unpackPath(packed, entities, run.relations);
  return run.cases.map(([head, relation, expected, answers]) => {
    const query = { head: entities[head], relation: run.relations[relation], expected: entities[expected] };
    query.answers = answers.map(([entity, rank, paths]) => ({ entity: entities[entity], rank, paths: paths.map(path) }));
    query.rank = query.answers.find((answer) => answer.entity === query.expected).rank;
    query.outcome = query.answers[0].entity === query.expected && query.rank !== null ? "hit" : "miss";
    query.text = [query.head.name, query.head.exact, query.relation, query.expected.name, query.expected.exact].join(" ").toLowerCase();
    return query;
  });
}

const runs = JSON.parse(byId("data").textContent);
const rankText = (rank) => (rank === null ? "unranked" : `rank ${count(rank)}`);
let redraw = () => {};

function showQuery(query) {
  const panel = element("div", "");
  const choices = query.answers.map((answer) => {
    const mark = answer.entity === query.expected ? [" ", element("span", "badge hit", "true")] : [];
    const choose = (event) => {
      press(event.currentTarget);
      redraw = () => showPaths(panel, query.head, answer.paths);
      redraw();
    };
    return button(choose, element("small", "", `${rankText(answer.rank)} `), isolated(answer.entity.name), ...mark);
  });
  const title = element("h4", "", isolated(query.head.name), " ", hop(query.relation, false), " ?");
  byId("detail").replaceChildren(title, element("div", "answers", ...choices), panel);
  choices[0].click();
}

function queryRow(query) {
  const choose = (event) => {
    press(event.currentTarget);
    showQuery(query);
  };
  const badge = element("span", `badge ${query.outcome}`, rankText(query.rank));
  return button(choose, badge, isolated(query.head.name), " ", hop(query.relation, false), " ", isolated(query.expected.name));
}

function search() {
  const run = runs[byId("run").selectedIndex];
  run.queries ??= unpack(run);
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const outcome = byId("outcome").value;
  const found = run.queries.filter(
    (query) => [query.outcome, "all"].includes(outcome) && words.every((word) => query.text.includes(word)),
  );
  byId("count").textContent = `${count(found.length)} of ${count(run.queries.length)} queries`;
  byId("queries").replaceChildren();
  byId("detail").replaceChildren();
  listPages(byId("queries"), found, queryRow);
  byId("queries").firstChild?.click();
}

byId("run").append(...runs.map((run) => element("option", "", run.label)));
byId("run").hidden = runs.length === 1;
byId("run").onchange = byId("outcome").onchange = byId("search").oninput = search;
addEventListener("resize", () => redraw());
search();
