"""What a user is told when the ranks cannot start."""

import shlex
import sys
import sysconfig

import pytest

import hdc_client
from hdc_client import FailedPreconditionError, InvalidArgumentError, UnavailableError
from hdc_server import Server
from tests.cluster.helpers import agreed, edges_of, project, rank_processes
from tests.waiting import eventually

MPIEXEC = shlex.quote(f"{sysconfig.get_path('scripts')}/mpiexec.gforker")
SITE = "env MPIR_CVAR_CH4_NETMOD=ucx UCX_TLS=self,sm SITE='a b'"


def test_without_ranks(client):
    client.load(edges=edges_of("a>b:1"))
    with pytest.raises(FailedPreconditionError, match="none; start it with hdc serve --ranks N"):
        client.create_hdc_graph("d", distributed=True)
    assert client.hdc_graphs() == client.jobs() == []


def test_without_the_extra(client, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    advice = r"pip install 'hdc-emulator\[mpi\]'"
    with pytest.raises(FailedPreconditionError, match=advice):
        Server(ranks=2)
    with pytest.raises(FailedPreconditionError, match=advice):
        client.create_hdc_graph("d", distributed=True)


@pytest.mark.parametrize(
    ("ranks", "launcher", "error", "words"),
    [
        (-1, None, InvalidArgumentError, "1 or more ranks"),
        (0, "mpiexec", InvalidArgumentError, "1 or more ranks"),
        (1, "", InvalidArgumentError, "is not a command"),
        (1, "no-such-launcher -x", InvalidArgumentError, "'no-such-launcher' was not found"),
        (1, "sh -c 'echo no free hosts; exit 3'", UnavailableError, "ranks: no free hosts"),
        (2, f"""{SITE} sh -c 'shift; {MPIEXEC} -n 1 "$@"'""", UnavailableError, "sees 1 of 2"),
        (1, f"""{SITE} sh -c 'shift; {MPIEXEC} -n 1 "$@"-x'""", UnavailableError, "server's host"),
    ],
)
def test_a_launcher_that_does_not_work(ranks, launcher, error, words):
    with pytest.raises(error, match=words):
        Server(ranks=ranks, launcher=launcher)


def test_a_launcher_of_the_site(caplog):
    with (
        Server(ranks=2, launcher=f"{SITE} {MPIEXEC}") as server,
        hdc_client.connect(server.address, password=server.password) as client,
    ):
        project(client, "a>b:1")

        def report_of_a_death():
            caplog.clear()
            assert agreed(client) == [("b", 1)]
            ranks = rank_processes(client)
            assert [rank.environ()["SITE"] for rank in ranks] == ["a b"] * 2
            ranks[1].kill()
            report = eventually(lambda: caplog.messages)[0]
            assert "died" in report.splitlines()[0]
            return report, ranks[1].pid

        # The launcher may end a rank's monitor before it has printed, so it gets a few chances.
        assert any(
            f"rank 1 (pid {pid} " in report.splitlines()[0] and "hdc rank 1 ended" in report
            for report, pid in (report_of_a_death() for _ in range(8))
        )
