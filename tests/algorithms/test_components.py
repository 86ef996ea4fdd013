"""Weak and strong components, against networkx."""

import networkx as nx
import pytest

from tests.algorithms.graphs import messy


def digraph(nodes, edges):
    graph = nx.MultiDiGraph([edge[:2] for edge in edges])
    graph.add_nodes_from(nodes)
    return graph


@pytest.mark.parametrize("seed", range(3))
def test_components(load, seed):
    nodes, edges = messy(seed)
    client, graph = load(edges, nodes, direction="in"), digraph(nodes, edges)
    kinds = [
        (1, "wcc", nx.weakly_connected_components),
        (2, "scc", nx.strongly_connected_components),
    ]
    for cc_type, name, oracle in kinds:
        found = sorted(oracle(graph), key=lambda members: min(map(nodes.index, members)))
        expected = [(n, i, len(c)) for n in nodes for i, c in enumerate(found) if n in c]
        assert client.run(name).rows() == expected
        rows = client.run("connected_component", "h", cc_type=cc_type, return_id_uuid="id").rows()
        assert rows == [row[:2] for row in expected]
