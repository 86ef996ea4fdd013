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


def diamond_edges(count):
    """The (tail, head) pairs of `count` diamonds in a row, from node "0" to node str(count)."""
    sides = [(str(n), f"{n}{side}", str(n + 1)) for n in range(count) for side in "ab"]
    return [pair for start, middle, end in sides for pair in ((start, middle), (middle, end))]


def load_diamonds(client):
    """Forty diamonds, from node "0" to node "40", as the HDC graph "diamonds"."""
    client.load(pa.table(list(zip(*diamond_edges(40), strict=True)), ["_from", "_to"]))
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
