"""Whatever is sent, the answer is a result or a typed error. INTERNAL is a fault."""

import random
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import hdc_client
from hdc_server import Server
from tests.reliability import protocols
from tests.reliability.flights import FlightChannel
from tests.reliability.mutations import Statements, mutate_message, mutate_table
from tests.reliability.protocols import GRAPH, RawChannel
from tests.waiting import eventually

SEED = 9
#: Mutations wear the graph down, so it is made anew this often.
ROUND = 200
FAULTS = {"INTERNAL", "UNKNOWN", "UNAVAILABLE", "STORAGE_ERROR", "BASE_DB_ERROR"}
FAULTS |= {"DEADLINE_EXCEEDED"}  # That is how a hang shows.


def read_sections():
    _, *parts = re.split(r"(?m)^\[(.+)\]$", Path(__file__).with_name("statements.txt").read_text())
    return {name: text.strip().splitlines() for name, text in zip(*[iter(parts)] * 2, strict=True)}


SECTIONS = read_sections()
SET_UP = SECTIONS.pop("set-up")
STATEMENTS = [(text, dialect) for dialect, texts in SECTIONS.items() for text in texts]
MUTATOR = Statements([text for text, _ in STATEMENTS])


def reset(client):
    """Return the id of a job that wrote a file."""
    for name in set(client.query("show().graph()").to_arrow()["name"].to_pylist()) - {"default"}:
        client.query(f"DROP GRAPH `{name}`")
    for text in SET_UP:
        client.query(text, graph="default" if text is SET_UP[0] else GRAPH).wait()
    return client.wait(client.sssp_to_file("h", "A", "costs", graph=GRAPH).id).id


def mutant(chance, requests):
    """A method, what to send to it, and how to show that."""
    kind = chance.random()
    if kind < 0.6:
        text, dialect = chance.choice(STATEMENTS)
        text = MUTATOR.mutate(text, chance)
        return *chance.choice(protocols.statement_requests(text, dialect)), f"{dialect}: {text!r}"
    if kind < 0.9:
        method, request = chance.choice(requests)
        data = mutate_message(request, chance)
        return method, data, repr(data)
    part, table = chance.choice([("nodes", protocols.NODES), ("edges", protocols.EDGES)])
    return *protocols.load_request(**{part: mutate_table(table, chance)}), part


def test_what_is_mutated_is_valid():
    with (
        Server() as server,
        hdc_client.connect(server.address) as client,
        closing(RawChannel(server)) as line,
    ):
        for method, request in protocols.other_requests(reset(client)):
            assert line.send(method, request) == ("OK", ""), method
        reset(client)
        for text, dialect in STATEMENTS:
            reply = line.send(*protocols.statement_requests(text, dialect)[1])
            if reply[0] != "OK":  # An earlier statement may have removed what it needs.
                reset(client)
                reply = line.send(*protocols.statement_requests(text, dialect)[1])
            assert reply == ("OK", ""), text


def send_mutants(served, numbers):
    """Return how often each outcome came. Each mutation follows from its number alone."""
    outcomes = Counter()
    with (
        served.connect() as client,
        closing(RawChannel(served)) as line,
        closing(FlightChannel(served)) as flights,
    ):
        for number in numbers:
            if number % ROUND == 0:
                requests = protocols.other_requests(reset(client))
            method, request, shown = mutant(random.Random(f"{SEED} {number}"), requests)
            way = flights if number % 5 == 0 and flights.can_carry(request) else line
            code, message = way.send(method, request, timeout=20)
            outcomes[code] += 1
            if code in FAULTS:
                print(f"mutation {number}, {method} {shown[:500]}: {message}", flush=True)
            assert served.process.poll() is None, f"mutation {number} ended the server"
        eventually(lambda: len(client.query("top()").to_arrow()) == 1)
    return outcomes


def test_mutations_give_only_results_or_typed_errors(serve, size, report):
    shares = size([range(400)], [range(50_000), range(50_000, 100_000)])
    servers = [serve("--flight-port", 0) for _ in shares]
    with ThreadPoolExecutor() as pool:
        outcomes = sum(pool.map(send_mutants, servers, shares), Counter())
    report(f"{outcomes.total()} mutations: {dict(outcomes.most_common())}")
    assert not outcomes.keys() & FAULTS
    assert outcomes["OK"] > outcomes.total() / 10
    for served in servers:
        assert served.stop() == 0
        assert "Traceback" not in served.log()
