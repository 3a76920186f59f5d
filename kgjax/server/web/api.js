// Talks to the server.

// A list becomes a repeated parameter, and what is empty is left out.
export function queryOf(parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) => [value].flat().map((own) => [name, own]));
  const text = new URLSearchParams(pairs.filter(([, value]) => ![null, undefined, "", false].includes(value))).toString();
  return text && `?${text}`;
}

export async function request(path, options) {
  const reply = await fetch(`api/${path}`, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Error("The server does not answer. Start kgjax serve again, and then retry.");
  });
  if (reply.status === 401) location.reload(); // The login comes in place of the page.
  if (!reply.ok) throw new Error((await reply.json().catch(() => ({}))).error ?? `The server failed with status ${reply.status}.`);
  return reply;
}

export const get = async (path, parameters = {}, signal = null) => (await request(path + queryOf(parameters), { signal })).json();

export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

// The reply of /api/graph, with its relations and its types' numbers by name.
export const graph = {};

export async function readGraph() {
  const found = await get("graph");
  const relationsByName = new Map(found.relations.map((relation) => [relation.name, relation]));
  Object.assign(graph, found, { relationsByName, typeIds: new Map(found.types.map((type, id) => [type.name, id])) });
}
