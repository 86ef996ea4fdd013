"""Work that goes on until it is stopped: the 2^40 shortest paths through forty diamonds."""

from contextlib import suppress

import pyarrow as pa

import hdc_client

#: Returns all the paths.
FLOOD = (
    'exec{algo(sssp).params({ids: "0", direction: "out", record_path: 1}).stream() as r '
    "return r} on diamonds"
)
#: Looks at each of them, and returns none.
ENDLESS = FLOOD.replace("return r", "where r.totalCost < 0 return r")


def load_diamonds(client):
    """The diamonds in a row, from node "0" to node "40", as the HDC graph "diamonds"."""
    sides = [(str(n), f"{n}{side}", str(n + 1)) for n in range(40) for side in "ab"]
    pairs = [pair for start, middle, end in sides for pair in ((start, middle), (middle, end))]
    client.load(pa.table(list(zip(*pairs, strict=True)), ["_from", "_to"]))
    client.create_hdc_graph("diamonds")


def occupy_a_slot(client):
    """Run `ENDLESS`, asking again for as long as the server is full."""
    while True:
        with suppress(hdc_client.LimitExceededError):
            client.query(ENDLESS)


def running(client):
    """The statements in progress on the diamonds."""
    queries = client.query("top()").to_arrow()["process_query"].to_pylist()
    return [query for query in queries if "diamonds" in query]
