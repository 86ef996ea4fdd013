"""Ids to codes, against Python's own strings."""

import random

import numpy as np
import pyarrow as pa
import pytest

from hdc_server.formats import id_codes


def decoded(columns):
    ids, codes = id_codes.encode_ids(columns)
    assert len(set(ids.to_pylist())) == len(ids)
    return [ids.take(own).to_pylist() for own in codes]


@pytest.mark.parametrize("longest", [4, 30, 200])
def test_codes_lead_back_to_the_ids(longest):
    rng = random.Random(longest)
    names = ["".join(rng.choices("ab\0é", k=rng.randint(0, longest))) for _ in range(9000)]
    short_first = sorted(rng.choices(names, k=70_000), key=len)
    columns = [pa.chunked_array([short_first[:5], short_first[5:]]), pa.chunked_array([names])]
    assert decoded(columns) == [short_first, names]


def test_integers_dictionaries_and_views_are_all_text():
    chunks = [pa.array(texts).dictionary_encode() for texts in (["7", None], ["b", "7"])]
    views = pa.chunked_array([["b"]], pa.string_view())
    columns = [pa.chunked_array(chunks), pa.chunked_array([[7, -1]]), views]
    assert decoded(columns) == [["7", "", "b", "7"], ["7", "-1"], ["b"]]


def test_equal_hashes_do_not_merge_ids(monkeypatch):
    monkeypatch.setattr(id_codes, "_hash", lambda words: np.ones(len(words), np.uint64))
    names = ["a rather long id", "a rather long ID"]
    assert decoded([pa.chunked_array([names])]) == [names]
