"""Each driver gets its own kind of error, with the message that hdc.v1 gives."""

from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import pytest

import hdc_client
from hdc_server import Server
from tests.diamonds import ENDLESS, load_diamonds, occupy_a_slot, running
from tests.drivers import slow
from tests.drivers.remote import RefusedError
from tests.waiting import eventually


def refusal(action, *arguments, **options):
    with pytest.raises(RefusedError) as caught:
        action(*arguments, **options)
    return caught.value


# A statement in UQL and in GQL, then its code in v4, v5 and v6.
MISTAKES = [
    ("find().nodes({ as n", "MATCH (n RETURN n", "UQL_ERROR", "SYNTAX_ERROR", "INVALID_ARGUMENT"),
    ('drop().graph("none")', "DROP GRAPH none", "FAILED", "FAILED", "NOT_FOUND"),
    ('create().graph("default")', "CREATE GRAPH `default`", "FAILED", "FAILED", "ALREADY_EXISTS"),
    ('create().graph("1")', "CREATE GRAPH `1`", "PARAM_ERROR", "PARAM_ERROR", "INVALID_ARGUMENT"),
    ("show().user()", "SHOW USERS", "ENGINE_ERROR", "ENGINE_ERROR", "UNIMPLEMENTED"),
]


def test_mistakes_get_the_drivers_code_and_our_message(driver, client):
    for uql, gql, *codes in MISTAKES:
        text, language = (gql, "gql") if driver.dialect == "v6" else (uql, "uql")
        with pytest.raises(hdc_client.HdcError) as ours:
            client.query(text, dialect=driver.dialect, language=language)
        theirs = refusal(driver.query, text)
        code = codes[("v4", "v5", "v6").index(driver.dialect)]
        assert (theirs.code, theirs.message) == (code, ours.value.message)


def test_an_unknown_graph_is_named(driver, server):
    driver.connect(str(server.address), "nowhere")
    text = "MATCH (n) RETURN n" if driver.dialect == "v6" else "find().nodes() as n return n"
    assert "'nowhere'" in refusal(driver.query, text).message
    assert "'nowhere'" in refusal(driver.insert, "nodes", "default", [{"_id": "a"}]).message


def test_a_wrong_password_is_refused(driver, server):
    refused = refusal(driver.connect, str(server.address), password="wrong")
    assert "the password is wrong" in refused.message
    code = "PERMISSION_DENIED" if driver.dialect == "v4" else "UNAUTHENTICATED"
    assert code in str(refused)


def test_kill_ends_a_running_statement(driver, client):
    load_diamonds(client)
    text = slow.QUERIES[driver.dialect]
    assert "was killed" in refusal(driver.run_and_kill, text).message
    assert text not in driver.processes()


def test_a_full_server_can_still_be_reached_and_relieved(driver):
    with (
        ThreadPoolExecutor(2) as pool,
        Server(password="root", limits={"queued_requests": 2}) as server,
        hdc_client.connect(server.address) as client,
    ):
        load_diamonds(client)
        answers = [pool.submit(occupy_a_slot, client) for _ in range(2)]
        eventually(lambda: len(running(client)) == 2)
        driver.connect(str(server.address))
        assert "--max-queued-requests" in refusal(driver.query, "return 1").message
        driver.kill(driver.processes()[ENDLESS])
        (killed,), _ = wait(answers, return_when=FIRST_COMPLETED)
        assert "was killed" in str(killed.exception())


def test_stop_ends_a_job_and_leaves_no_file(older, client):
    load_diamonds(client)
    job = slow.start_job(client)
    assert older.stop_and_wait(job) == {"v4": "TASK_STOP", "v5": "STOPPED"}[older.dialect]
    assert "'paths'" in refusal(older.download, job, "paths").message


def test_the_time_limit_ends_a_statement(older, client):
    load_diamonds(client)
    refused = refusal(older.query, slow.QUERIES[older.dialect], timeout=1)
    assert refused.code == "ENGINE_ERROR"
    assert "time limit" in refused.message


def test_the_v6_driver_runs_a_transaction_again_after_a_conflict(v6):
    assert v6.attempts_beside("INSERT ()") == 2
    assert v6.query("MATCH (n) RETURN count(n) AS n") == {"n": [2]}


def test_a_read_only_request_cannot_write(v6):
    assert v6.error_code("INSERT (:a)", read_only=True) == 4016
    assert refusal(v6.query, "INSERT (:a)", read_only=True).code == "FAILED_PRECONDITION"
    assert v6.query("MATCH (n) RETURN count(n) AS n", read_only=True) == {"n": [0]}


def test_a_setting_that_would_be_ignored_is_refused(v6):
    assert refusal(v6.query, "RETURN 1", max_path_results=1).code == "UNIMPLEMENTED"


def test_the_v6_driver_logs_in_again_after_a_restart(v6):
    with Server(password="root") as first:
        v6.connect(str(first.address))
    with Server(password="root", port=first.port):
        v6.await_server()
        assert v6.query("RETURN 1 AS one") == {"one": [1]}
