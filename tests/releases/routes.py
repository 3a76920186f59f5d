"""Describes the HTTP API of a server on release 3's `instant` run and its file of verdicts."""

from tests.releases.interface import kinds_of_value

_READS = {
    "health": {},
    "progress": {},
    "graph": {},
    "accuracy": {},
    "entities": {"q": "Ashford"},
    "entity": {"name": "p3", "limit": 1},
    "predict": {"head": "p3", "relation": "lives_in"},
    "suggest": {"relation": "lives_in"},
    "audit": {"relation": "lives_in", "top": 100},
    "rule": {"relation": "lives_in", "step": [">works_at", ">located_in"]},
    "verdicts": {},
}
_VERDICT = {"head": "p7", "relation": "works_at", "tail": "shop0", "verdict": "accepted"}


def parameters(client):
    """Each route, and each of its parameters and body fields with whether it is required."""
    schema = client.get("/openapi.json").json()
    described = {}
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            required = {item["name"]: item["required"] for item in operation.get("parameters", ())}
            if body := operation.get("requestBody"):
                form = body["content"]["application/json"]["schema"]
                required |= _body_fields(form, schema["components"]["schemas"])
            described[f"{method.upper()} {path}"] = required
    return described


def _body_fields(form, components):
    """A body may have one of several forms. A field is required if one of them requires it."""
    required = {}
    for option in form.get("oneOf", form.get("anyOf", [form])):
        model = components[option["$ref"].rsplit("/", 1)[1]]
        required |= {name: name in model.get("required", ()) for name in model["properties"]}
    return required


def broken_routes(old, new):
    """The routes that are gone, have lost a parameter, or require one that they did not."""

    def is_kept(route):
        required = [name for name, is_required in new[route].items() if is_required]
        return old[route].keys() <= new[route].keys() and all(map(old[route].get, required))

    return [route for route in old if route not in new or not is_kept(route)]


def replies(client):
    """The kinds of value at each place in the replies. It gives a verdict and takes it back."""
    found = {f"GET {name} reply": client.read(name, **asked) for name, asked in _READS.items()}
    queries = [["p3", "lives_in"], {"relation": "works_at", "tail": "shop0"}, ["nobody", "knows"]]
    posts = {
        "POST predict": ("predict", {"queries": queries}),
        "POST verdict": ("verdicts", _VERDICT),
        "POST verdicts": ("verdicts", {"verdicts": [_VERDICT | {"verdict": None}]}),
    }
    for name, (route, body) in posts.items():
        found[name] = client.post(f"/api/{route}", json=body).raise_for_status().json()
    found["error"] = client.get("/api/entity", params={"name": "nobody"}).json()
    return kinds_of_value(found)
