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


def agreed(client, source="a", call="sssp", **options):
    """The rows, or else the error's code and message, which must be the same on both."""

    def outcome(name):
        try:
            reply = getattr(client, call)(name, source, **options)
        except hdc_client.HdcError as error:
            return error.code, error.message.replace("distributed projection 'd'", "HDC graph 'h'")
        return (reply.to_arrow().schema, reply.rows()) if call == "sssp" else (None, reply)

    single, distributed = outcome("h"), outcome("d")
    assert distributed == single, (source, options)
    return single if isinstance(single[0], str) else single[1]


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
