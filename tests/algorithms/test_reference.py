"""The generated reference, and the refusal of the algorithms that only Ultipa has."""

from pathlib import Path

import pytest

from hdc_client import UnsupportedError
from hdc_server.algorithms.reference import pages


def test_the_reference_pages_are_current():
    for path, text in pages(Path(__file__).parents[2] / "docs").items():
        assert path.read_text("utf-8") == text, "run python -m hdc_server.algorithms.reference docs"


@pytest.mark.parametrize(
    ("name", "dialect", "message"),
    [
        ("fastRP", "v5", r"'fastRP' \(Fast random projection\) is not supported; v5 has sssp"),
        ("node2vec", None, r"'node2vec' \(Node2Vec\) is not supported"),
        ("pagerank", "v5", "v5 calls it 'page_rank'"),
        ("louvian", "v4", "did you mean 'louvain'"),
    ],
)
def test_other_algorithms_are_refused_by_name(client, name, dialect, message):
    with pytest.raises(UnsupportedError, match=message):
        client.run(name, dialect=dialect)
