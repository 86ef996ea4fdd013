"""The examples in the docstrings of public calls run, and every public call has one.

Each docstring starts in an empty directory, with both packages, `pa`, `server` and `client`. The
client's graph has the edges a>b, b>c and a>c, whose `km` are 2, 3 and 9, and the HDC graph "roads".
`g` is a `Graph` of the same edges.
"""

import doctest
import inspect
import sys

import pyarrow as pa
import pytest

import hdc_client
import hdc_server
from hdc_server import Server
from hdc_server.core import options

CLASSES = [
    hdc_client.Client,
    hdc_client.Graph,
    hdc_client.Reply,
    hdc_client.Result,
    hdc_client.Stream,
    Server,
]
CALLS = [
    hdc_client.connect,
    hdc_server.graph,
    *(
        method
        for kind in CLASSES
        for name, method in inspect.getmembers(kind, inspect.isfunction)
        if not name.startswith("_")
    ),
]
MODULES = sorted({options.__name__, *(call.__module__ for call in CALLS)})
EXAMPLES = [
    found
    for module in MODULES
    for found in doctest.DocTestFinder().find(sys.modules[module])
    if found.examples
]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_prints_what_it_shows(example, server, client, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    edges = pa.table({"_from": list("aba"), "_to": list("bcc"), "km": [2, 3, 9]})
    client.load(edges)
    client.create_hdc_graph("roads")
    example.globs |= {"hdc_client": hdc_client, "pa": pa, "server": server, "client": client}
    example.globs |= {"hdc_server": hdc_server, "g": hdc_server.graph(edges, weight="km")}
    report = []
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    assert not outcome.failed, "".join(report)


def test_every_public_call_has_an_example():
    assert [call.__qualname__ for call in CALLS if ">>>" not in (call.__doc__ or "")] == []
