"""Lists take memory in proportion to their data, and no expression builds values beyond the budget.

benchmarks/language.py has the ratios.
"""

import pyarrow as pa
import pytest

import hdc_client
from tests.reliability.resources import MIB, capped

TOO_LARGE = [
    "RETURN size(range(1, 100000000))",
    "FOR i IN range(1, 2000) RETURN sum(size(range(i, 100000)))",
    "LET s = 'xxxxxxxx' " + "LET s = s || s " * 40 + "RETURN s",
    "LET s = range(1, 10000) " + "LET s = [s, s] " * 12 + "RETURN s",
    "LET s = 1 + 1 " + "LET s = {a: s, b: s} " * 30 + "RETURN s",
    "RETURN " + "hex(" * 35 + "'x'" + ")" * 35,
    "RETURN " + "toString([" * 30 + r"'\\'" + "])" * 30,
    "RETURN reduce(s = 'x', i IN range(1, 40) | [s, s])",
    "RETURN size([i IN range(1, 100000) | $long])",
    "MATCH (n) RETURN max(n._id || $long)",
    "MATCH (n) RETURN max([n._id, $long])",
    "MATCH (n) RETURN max(replace($long, 'x', n._id))",
    "MATCH (n) RETURN max(split(left($long, 4000) || n._id, ''))",
    "LET a = 1 + 1 RETURN [" + "a + 1, " * 20_000 + "1]",
]


def test_memory_follows_the_data(serve, size, report):
    served = serve("--max-memory-bytes", "256M")
    ids, count = [f"n{number}" for number in range(500_000)], size(10_000, 100_000)
    rows = [{"a": ids[number], "b": ids[number // 2], "w": number} for number in range(count)]
    load = "FOR r IN $p MATCH (a {_id: r.a}), (b {_id: r.b}) INSERT (a)-[{w: r.w}]->(b)"
    literal_ids, ones = ids[: size(5_000, 500_000)], size(20_000, 500_000)
    with served.connect() as client:

        def ask(text, more_memory=100 * MIB, **parameters):
            with capped(served, more_memory=more_memory, more_cpu_seconds=size(10, 60)) as usage:
                reply = client.query(text, parameters=parameters)
            report(f"{text[:40]}: {usage}")
            return reply

        edge = pa.table({"_from": ["n0"], "_to": ["n1"], "w": [0]})
        client.load(nodes=pa.table({"_id": ids[:count]}), edges=edge)
        among = "MATCH (n) WHERE n._id IN {} RETURN count(*)"
        assert ask(among.format("$p"), p=ids).rows() == [(count,)]
        assert ask(among.format(literal_ids)).rows() == [(min(count, len(literal_ids)),)]
        ask(load, p=rows)
        assert ask("MATCH ()-[e]->() RETURN sum(e.w)").rows() == [(sum(range(count)),)]
        assert ask(f"RETURN size([{'1,' * ones}1])").rows() == [(ones + 1,)]
        assert ask("RETURN size(range(1, 2000000))", 256 * MIB).rows() == [(2_000_000,)]
        lengths = "RETURN char_length($a) + char_length($b) + char_length($c)"
        assert ask(lengths, **{name: name * 3_000_000 for name in "abc"}).rows() == [(9_000_000,)]
        for text in TOO_LARGE:
            with pytest.raises(hdc_client.LimitExceededError):
                ask(text, 256 * MIB, long="x" * 200_000)
