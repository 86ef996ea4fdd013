"""Each graph is projected twice: as the HDC graph "h", and as the distributed projection "d"."""

import json
import secrets

import psutil
import pyarrow as pa

import hdc_client

WEIGHTED = {"edge_schema_property": "w"}
OUT = {"direction": "out", **WEIGHTED}


def edges_of(text, weight_type=None):
    """A table of edges from text such as "a>b:2 b>c:null"."""
    tails, heads, weights = zip(
        *(w.replace(">", ":").split(":") for w in text.split()), strict=True
    )
    column = pa.array([None if weight == "null" else float(weight) for weight in weights])
    return pa.table({"_from": tails, "_to": heads, "w": column.cast(weight_type or pa.float64())})


def project(client, edges, nodes=None, **options):
    """Load a new graph, and leave the client on it."""
    client.graph = f"g{secrets.token_hex(6)}"
    client.load(edges=edges_of(edges) if isinstance(edges, str) else edges, nodes=nodes)
    project_both(client, **options)


def project_both(client, **options):
    client.create_hdc_graph("h", **options)
    client.create_hdc_graph("d", distributed=True, **options)


def pick(random, choices):
    return choices[random.integers(len(choices))]


def random_graph(random, weights):
    """Loops, parallel edges, nodes on their own, and at times fewer nodes than ranks."""
    ids = [f"n{number}" for number in random.permutation(pick(random, [1, 2, 5, 13, 30]))]
    count = int(random.integers(1, 3 * len(ids) + 1))
    choices = {"_from": ids, "_to": ids, "w": weights, "extra": [None, 0, 1]}
    edges = {name: [pick(random, each) for _ in range(count)] for name, each in choices.items()}
    edges["w"][0], edges["extra"][0] = weights[0], 1
    return pa.table(edges), pa.table({"_id": ids})


def _agreed(ask):
    """What `ask` gives, or else the error's code and message, which must be the same on both."""

    def outcome(name):
        try:
            reply = ask(name)
        except hdc_client.HdcError as error:
            return error.code, error.message.replace("distributed projection 'd'", "HDC graph 'h'")
        has_rows = hasattr(reply, "rows")
        return (reply.to_arrow().schema, reply.rows()) if has_rows else (None, reply)

    single, distributed = outcome("h"), outcome("d")
    assert distributed == single
    return single if isinstance(single[0], str) else single[1]


def agreed(client, source="a", call="sssp", **options):
    return _agreed(lambda name: getattr(client, call)(name, source, **options))


def agreed_run(client, algorithm, **parameters):
    return _agreed(lambda name: client.run(algorithm, name, **parameters))


def listed(client):
    return client.query("show().projection()").to_arrow().to_pylist()


def shards(client):
    return json.loads(listed(client)[0]["stats"])


def rank_processes(client):
    return [psutil.Process(shard["pid"]) for shard in shards(client)]


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
