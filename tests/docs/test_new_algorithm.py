"""The algorithm that CONTRIBUTING.md adds, taken from the page and run in every mode."""

import re
import sys
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType

import pyarrow as pa
import pytest

from hdc_server.algorithms import registry

PAGE = Path(__file__).parents[2] / "CONTRIBUTING.md"
MODULE = re.compile(r"`(hdc_server/[\w/]+)\.py`.*?^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def _strength(monkeypatch):
    section = PAGE.read_text("utf-8").partition("## Add an algorithm")[2]
    for path, source in MODULE.findall(section):
        module = ModuleType(path.replace("/", "."))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(compile(source, path, "exec"), vars(module))
    (line,) = re.findall(r'Add the line `"(.*?)",`', section)
    algorithm = resolve_name(f"hdc_server.algorithms.{line}")
    monkeypatch.setattr(registry, "ALGORITHMS", (*registry.ALGORITHMS, algorithm))
    monkeypatch.setattr(registry, "algorithms", registry.algorithms.__wrapped__)  # Not cached.


@pytest.mark.usefixtures("_strength")
def test_the_example_runs_in_every_mode(client):
    edges = pa.table({"_from": ["a", "a", "b"], "_to": ["b", "c", "c"], "w": [1.0, 2.0, 4.0]})
    client.load(nodes=pa.table({"_id": ["a", "b", "c"]}), edges=edges)
    client.create_hdc_graph("h")

    def run(**arguments):
        return client.run("strength", "h", **arguments)

    call = "CALL algo.strength({scaleBy: 2}) YIELD nodeId, score"
    assert client.query(call, dialect="v6").rows() == [("a", 4), ("b", 2), ("c", 0)]
    assert run(mode="stream", weight="w", direction="in", ids="c").rows() == [("c", 6)]
    assert run(mode="stats", weight="w").rows() == [(7,)]
    targets = {"file": {"filename": "f"}, "db": {"property": "s"}}
    assert run(mode="write", options=targets, edge_schema_property="w").wait().result["rows"] == "3"
    stored = client.query("MATCH (n) RETURN n._id, n.s", dialect="v6")
    assert sorted(stored.rows()) == [("a", 3), ("b", 5), ("c", 6)]
