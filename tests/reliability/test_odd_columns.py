"""Columns that mutation found the server unready for."""

from contextlib import closing
from datetime import datetime
from decimal import Decimal
from functools import partial

import pyarrow as pa
import pytest

import hdc_client
from tests.api.helpers import ipc
from tests.reliability.protocols import RawChannel, load_request

DATETIME = datetime(1970, 1, 1, 0, 0, 0, 1)


def load(client, column):
    nodes = {"_id": ["a", "b"], "_schema": ["one", "two"], "p": column}
    client.load(nodes=pa.table(nodes))
    return client.export("nodes", schema="one").read().to_arrow()["p"][0].as_py()


@pytest.mark.parametrize(
    ("column", "first"),
    [
        (pa.array(["x", "y"], pa.string_view()), "x"),
        (pa.array([1999, 0], pa.timestamp("ns")), DATETIME),
        (pa.array([1, 0], pa.timestamp("us", "Nowhere/Land")), DATETIME),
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


@pytest.mark.parametrize("word", [b"Asia/Tokyo", b"column"])
@pytest.mark.parametrize("nest", [lambda kind: kind, pa.list_, partial(pa.dictionary, pa.int8())])
def test_a_name_or_a_zone_that_is_not_text_is_refused(server, word, nest):
    odd = pa.nulls(1, nest(pa.timestamp("ns", "Asia/Tokyo")))
    data = ipc(pa.table({"_id": ["a"], "column": odd})).replace(word, b"\x84" + word[1:])
    with closing(RawChannel(server)) as line:
        code, message = line.send(*load_request(nodes=data))
    assert code == "INVALID_ARGUMENT"
    assert "not valid Arrow data" in message
