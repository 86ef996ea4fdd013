"""`hdc generate`, read back by other libraries."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.io

KINDS = [
    ("erdos-renyi", "--nodes", 30, "--probability", 0.2),
    ("kronecker", "--scale", 5),
    ("grid", "--rows", 5, "--columns", 6, "--drop", 0.3),
]


@pytest.fixture
def generate(hdc):
    return lambda *words: pd.read_csv(io.StringIO(hdc("generate", *words).stdout))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind[0])
def test_the_seed_decides_the_graph(generate, kind):
    assert generate(*kind, "--seed", 1).equals(generate(*kind, "--seed", 1))
    assert not generate(*kind, "--seed", 1).equals(generate(*kind, "--seed", 2))
    assert set(generate(*kind, "--max-weight", 3).weight) == {1, 2, 3}


def test_erdos_renyi_has_each_pair_at_most_once(generate):
    edges = generate("erdos-renyi", "--nodes", 200, "--probability", 0.2)
    assert len(edges) == pytest.approx(200 * 199 * 0.2, rel=0.05)
    assert not edges.duplicated(["_from", "_to"]).any()
    assert (edges._from != edges._to).all()
    assert edges.weight.between(0, 1, inclusive="neither").all()
    assert len(generate("erdos-renyi", "--nodes", 9, "--probability", 1)) == 72


def test_kronecker_has_the_hub_that_graph500_predicts(generate):
    edges = generate("kronecker", "--scale", 10)
    assert len(edges) == 16 * 1024
    for end in ("_from", "_to"):
        assert edges[end].value_counts().max() == pytest.approx(len(edges) * 0.76**10, rel=0.1)


def test_grid_joins_neighbours(generate):
    edges = generate("grid", "--rows", 2, "--columns", 3)
    pairs = set(zip(edges._from, edges._to, strict=True))
    assert pairs == {(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)}


def test_every_format_holds_the_same_graph(hdc):
    for name in ("g.csv.gz", "g.parquet", "g.mtx"):
        assert hdc("generate", *KINDS[0], "-o", name).exit_code == 0
    edges = pd.read_csv("g.csv.gz", engine="pyarrow").to_numpy()
    matrix = scipy.io.mmread("g.mtx", spmatrix=False)
    assert np.array_equal(edges, pd.read_parquet("g.parquet").to_numpy())
    assert np.array_equal(edges.T, [matrix.row, matrix.col, matrix.data])


def test_a_graph_that_cannot_fit_is_refused(hdc):
    result = hdc("generate", "erdos-renyi", "--nodes", 10**9, "--probability", 0.5)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "does not fit in memory" in result.stderr
