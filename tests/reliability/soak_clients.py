"""What the clients of the soak do. Each action checks its own answer."""

import random
from collections import Counter
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pytest

import hdc_client
from tests.diamonds import load_diamonds
from tests.reliability.graphs import (
    WEIGHTED,
    Roads,
    edge_table,
    endless_search,
    process_ids,
    start_long_job,
)
from tests.reliability.writers import HdcGraphs, Loads, Rows, Schemas
from tests.waiting import eventually

ACCOUNTS = 10
SOURCES = 8
CHAIN = 200


class SharedGraphs:
    """The graphs that all clients share: "default", "bank" and "fleeting"."""

    def __init__(self, client, nodes):
        self.roads = Roads(nodes)
        self.roads.load(client, "searched")
        self.files = [self.roads.file(source) for source in range(SOURCES)]
        self.costs = [[cost for _, cost in self.roads.costs(source)] for source in range(SOURCES)]
        load_diamonds(client)
        ids = [str(account) for account in range(ACCOUNTS)]
        client.load(nodes=pa.table({"_id": ids, "v": [0] * ACCOUNTS}), graph="bank")
        client.create_hdc_graph("live", update="sync", graph="bank")


def balances(client, **options):
    return client.export("nodes", graph="bank", **options).read().to_arrow()["v"].to_pylist()


class SoakClient:
    """One client. It shares the shared, and has a graph of its own."""

    def __init__(self, number, client, shared, folder):
        self._number, self._client, self._shared, self._folder = number, client, shared, folder
        self._chance = random.Random(number)
        graph = f"own{number}"
        kinds = [Rows, Schemas, HdcGraphs, lambda *given: Loads(*given, sizes=[100, 5000])]
        self._own = kinds[number % len(kinds)](graph, number)
        self._own.set_up(client)
        self.paid = np.zeros(ACCOUNTS, int)
        self.done = Counter()

    def actions(self):
        often = [self.search, self.change_own_graph, self.transfer, self.audit, self.read_fleeting]
        seldom = [self.write_back, self.replace_fleeting, self.abandon_a_stream]
        return often * 6 + seldom * 2 + [self.time_out, self.kill_a_stream, self.stop_a_job]

    def act(self, action=None):
        action = action or self._chance.choice(self.actions())
        action()
        self.done[action.__name__] += 1

    def search(self):
        source = self._chance.randrange(SOURCES)
        method = self._chance.choice(["beta", "delta_stepping", "dijkstra", "spfa"])
        found = self._client.sssp("roads", source, graph="searched", impl_type=method, **WEIGHTED)
        assert np.array_equal(found.to_arrow()["totalCost"], self._shared.costs[source])

    def write_back(self):
        source, client = self._chance.randrange(SOURCES), self._client
        job = client.sssp_to_file("roads", source, f"f{self._number}", graph="searched", **WEIGHTED)
        (name,) = client.wait(job.id).files
        assert client.download(job.id, name, self._folder).read_text() == self._shared.files[source]
        client.clear_job(job.id)

    def change_own_graph(self):
        self._own.step(self._client)
        self._own.check(self._client)

    def transfer(self):
        """All write to the same few rows. None may be refused, and none lost."""
        payer, payee = self._chance.sample(range(ACCOUNTS), 2)
        both = f"MATCH (a {{_id: '{payer}'}}), (b {{_id: '{payee}'}})"
        self._client.query(f"{both} SET a.v = a.v - 1, b.v = b.v + 1", graph="bank")
        self.paid[[payer, payee]] += [-1, 1]

    def audit(self):
        found = balances(self._client, hdc_graph=self._chance.choice([None, "live"]))
        assert (len(found), sum(found)) == (ACCOUNTS, 0)

    def replace_fleeting(self):
        """The graph is a chain whose edges all have one weight. A second load changes nothing."""
        self._client.query("DROP GRAPH IF EXISTS fleeting")
        nodes = pa.table({"_id": np.arange(CHAIN + 1)})
        weights = np.full(CHAIN, self._chance.randrange(1, 1000))
        with suppress(hdc_client.AlreadyExistsError):
            chain = edge_table(np.arange(CHAIN), np.arange(CHAIN) + 1, w=weights)
            self._client.load(chain, nodes, graph="fleeting")

    def read_fleeting(self):
        call = 'CALL algo.deltastepping.stream({source: "0", weight: "w"}) YIELD distance'
        try:
            found = self._client.query(f"{call} RETURN distance", graph="fleeting", dialect="v6")
        except hdc_client.NotFoundError as error:
            assert "graph 'fleeting' does not exist" in str(error)
            return
        costs = np.sort(found.to_arrow()[0])
        assert np.array_equal(costs, np.arange(CHAIN + 1) * costs[1])

    def abandon_a_stream(self):
        self._client.stream("MATCH ()-[e]->() RETURN e", graph="searched").close()

    def time_out(self):
        with pytest.raises(hdc_client.DeadlineExceededError):
            self._client.query(endless_search(), timeout=self._chance.uniform(0.01, 0.3))

    def kill_a_stream(self):
        mark = f"mark{self._number}_"
        text = endless_search().replace("max(r.totalCost) as mark0", f"r.totalCost as {mark}")
        with self._client.stream(text) as stream:
            for id in process_ids(self._client, mark):
                with suppress(hdc_client.NotFoundError):  # An earlier one, on its way out.
                    self._client.query(f'kill("{id}")')
            with pytest.raises(hdc_client.CancelledError):
                sum(1 for _ in stream)

    def stop_a_job(self):
        job = start_long_job(self._client)
        self._client.stop_job(job.id)
        eventually(lambda: self._client.job(job.id).status == "STOPPED")
        self._client.clear_job(job.id)
