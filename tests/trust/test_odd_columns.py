"""Columns that mutation found the server unready for."""

from datetime import datetime
from decimal import Decimal

import pyarrow as pa
import pytest

import hdc_client

MOMENT = datetime(1970, 1, 1, 0, 0, 0, 1)


def load(client, column):
    nodes = {"_id": ["a", "b"], "_schema": ["one", "two"], "p": column}
    client.load(nodes=pa.table(nodes))
    return client.export("nodes", schema="one").read().to_arrow()["p"][0].as_py()


@pytest.mark.parametrize(
    ("column", "first"),
    [
        (pa.array(["x", "y"], pa.string_view()), "x"),
        (pa.array([1999, 0], pa.timestamp("ns")), MOMENT),
        (pa.array([1, 0], pa.timestamp("us", "Nowhere/Land")), MOMENT),
    ],
)
def test_an_odd_column_is_loaded(client, column, first):
    assert load(client, column) == first


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (pa.array([0, 2**31 - 1], pa.date32()), "'p' holds a date outside"),
        (pa.array([[0], [-(2**62)]], pa.list_(pa.timestamp("s"))), "'p' holds a date outside"),
        (pa.array([Decimal("1e5"), None], pa.decimal128(3, -3)), "negative scale"),
    ],
)
def test_an_impossible_column_is_refused(client, column, words):
    with pytest.raises(hdc_client.HdcError, match=words):
        load(client, column)
