"""A statement that shows its dialect is answered in it, whatever the request says."""

import pytest

SOURCE_INCLUDED = {
    "v4": ('algo(sssp).params({ids: "a", sssp_type: "spfa"}) as r return r', True),
    "v4 task": ('exec task algo(sssp).params({ids: "a"}) as r return r', True),
    "v5 exec": ('exec{ algo(sssp).params({ids: "a"}) as r return r } on h', False),
    "v5 call": ('CALL algo.sssp.run("h", {ids: $source}) YIELD r RETURN r', False),
    "v5.0": (
        'CALL algo.sssp("h", {params: {ids: "a"}, return_params: {}}) YIELD r RETURN r',
        False,
    ),
    "v6": ("CALL algo.deltastepping({source: $source}) YIELD nodeId, distance", True),
}


@pytest.mark.parametrize("spelling", SOURCE_INCLUDED)
def test_the_text_decides_the_dialect(diamond, spelling):
    text, includes_source = SOURCE_INCLUDED[spelling]
    for dialect in ("v4", "v5", "v6"):
        rows = diamond.query(text, dialect=dialect, parameters={"source": "a"}).rows()
        assert sorted(cost for _, cost in rows) == [0] * includes_source + [1, 1, 2, 3]
