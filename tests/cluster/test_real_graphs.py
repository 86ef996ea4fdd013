"""Graphs whose distances others have published."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

from tests.cluster.helpers import OUT, WEIGHTED, agreed, project

DATA = Path(__file__).parents[3] / "shared" / "data"

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="needs the graphs in ../shared/data")


@pytest.mark.parametrize(
    ("name", "source", "slack"), [("er_100_0.2", 1, 2e-6), ("sparse100", 3, 0)]
)
def test_bale(several_ranks, name, source, slack):
    tails, heads, weights = np.loadtxt(DATA / "bale" / f"{name}.mm", comments="%")[1:].T
    edges = pa.table({"_from": tails.astype(int), "_to": heads.astype(int), "w": weights})
    project(several_ranks, edges)
    costs = dict(agreed(several_ranks, str(source), **OUT)) | {str(source): 0}
    expected = np.loadtxt(DATA / "bale" / f"{name}.dst")[1:]
    found = [costs.get(str(node + 1), np.inf) for node in range(len(expected))]
    np.testing.assert_allclose(found, expected, rtol=0, atol=slack)


def test_lima_roads(several_ranks):
    links = pyarrow.csv.read_csv(DATA / "lima-roads" / "link.csv")
    links = links.select(["from_node_id", "to_node_id", "length"])
    project(several_ranks, links.rename_columns(["_from", "_to", "w"]))
    for direction, farthest, total in [
        ("out", ("104314", 107990), 88375872),
        ("in", ("104315", 106987), 88396050),
        (None, ("471", 98320), 86970975),
    ]:
        rows = agreed(several_ranks, "1", direction=direction, order="desc", **WEIGHTED)
        assert (len(rows), rows[0], sum(cost for _, cost in rows)) == (2231, farthest, total)
