"""Work that goes on until it is stopped: the 2^40 shortest paths through 40 diamonds."""

import pyarrow as pa

_UQL = 'ab().src({_id == "0"}).dest({_id == "120"}).depth(80) as p return count(p)'
QUERIES = {
    "v4": _UQL,
    "v5": _UQL,
    "v6": 'MATCH p = ({_id: "0"})-[]->{80}({_id: "120"}) RETURN count(p)',
}


def load_diamonds(client):
    sides = [(top, top + side) for top in range(0, 120, 3) for side in (1, 2)]
    pairs = sides + [(side, top + 3) for top, side in sides]
    tails, heads = ([str(pair[end]) for pair in pairs] for end in (0, 1))
    client.load(edges=pa.table({"_from": tails, "_to": heads}))
    client.create_hdc_graph("diamonds")


def start_job(client):
    options = {"record_path": 1, "order": "desc", "limit": 9_000_000}
    return client.sssp_to_file("diamonds", "0", "paths", **options).id
