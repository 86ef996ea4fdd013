"""Concurrent transfers between accounts keep the total, whatever ends their transactions."""

import itertools
import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from tests.drivers.v6_session import V6Error, V6Session
from tests.waiting import eventually

SEED, ACCOUNTS, OPENING, TELLERS = 22, 5, 100, 3
ENDINGS = ("commit", "commit", "commit", "rollback", "disconnect", "stop")
BALANCES = "MATCH (a:Account) RETURN a.balance ORDER BY a._id"


class Bank:
    """Each transfer also stores a receipt, which tells afterwards whether it went through."""

    def __init__(self):
        self.seen = Counter()
        self.is_killed = threading.Event()
        self._numbers = itertools.count()
        self._committed, self._in_doubt = set(), set()

    def work(self, address, task, seed):
        """Repeat `task` until the server is killed."""
        chance = random.Random(seed)
        while not self.is_killed.is_set():
            try:
                with V6Session(address) as session:
                    task(session, chance)
            except V6Error as error:
                assert error.code == 3011 or self.is_killed.is_set(), error
                self.seen["conflict"] += error.code == 3011

    def transfer(self, session, chance):
        """Half of them write a balance that they read earlier, which a lost update would spoil."""
        (payer, payee), amount = chance.sample(range(ACCOUNTS), 2), chance.randrange(1, 50)
        number, ending, transaction = next(self._numbers), chance.choice(ENDINGS), session.begin()
        balance = chance.choice(["a.balance", None]) or session.column(BALANCES, transaction)[payer]
        for text in (
            f"MATCH (a {{_id: '{payer}'}}) SET a.balance = {balance} - {amount}",
            f"INSERT (:Receipt {{no: {number}, payer: {payer}, payee: {payee}, sum: {amount}}})",
            f"MATCH (a {{_id: '{payee}'}}) SET a.balance = a.balance + {amount}",
        ):
            session.rows(text, transaction)
        if ending == "commit":
            self._in_doubt.add(number)
            session.commit(transaction)
            self._committed.add(number)
        elif ending == "rollback":
            session.rollback(transaction)
        elif ending == "stop":
            session.rows(f"STOP TRANSACTION tx_{transaction}")
        self.seen[ending] += 1

    def audit(self, session, _chance=None):
        """In one snapshot, the balances are exactly those that the receipts give."""
        committed = self._committed.copy()
        session.rows("START TRANSACTION READ ONLY")
        receipts = session.rows("MATCH (r:Receipt) RETURN r.no, r.payer, r.payee, r.sum")
        expected = [OPENING] * ACCOUNTS
        for _, payer, payee, amount in receipts:
            expected[payer] -= amount
            expected[payee] += amount
        assert session.column(BALANCES) == expected
        assert committed <= {number for number, *_ in receipts} <= self._in_doubt
        self.seen["audit"] += 1
        self.is_killed.wait(0.05)

    def run_and_kill(self, served, chance):
        self.is_killed.clear()
        wanted = self.seen + Counter(ENDINGS)
        with ThreadPoolExecutor(1 + TELLERS) as pool:
            tasks = [self.audit] + [self.transfer] * TELLERS
            workers = [pool.submit(self.work, served.address, t, chance.random()) for t in tasks]
            try:
                eventually(lambda: self.seen.copy() >= wanted or any(w.done() for w in workers))
                self.is_killed.wait(chance.uniform(0, 0.1))
            finally:
                self.is_killed.set()
                served.process.kill()
                served.process.wait()
        for worker in workers:
            worker.result()


def test_transfers_keep_the_total_through_rollbacks_disconnects_and_kills(
    serve, tmp_path, size, report
):
    bank, chance, served = Bank(), random.Random(SEED), serve("--data", tmp_path)
    accounts = (f"(:Account {{_id: '{id}', balance: {OPENING}}})" for id in range(ACCOUNTS))
    with V6Session(served.address) as session:
        session.rows(f"INSERT {', '.join(accounts)}")
    for _ in range(size(2, 30)):
        bank.run_and_kill(served, chance)
        served = serve("--data", tmp_path)
        with V6Session(served.address) as session:
            bank.audit(session)
            assert sum(session.column(BALANCES)) == ACCOUNTS * OPENING
    report(dict(bank.seen))
