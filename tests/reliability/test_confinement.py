"""The server touches no file outside its data directory, and needs none."""

import os
import shutil
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

import hdc_client
import hdc_server
from hdc_client import _hdc_pb2 as ours
from hdc_server.wire.ultipa import messages_pb2 as older
from tests.reliability.graphs import edge_table
from tests.reliability.protocols import RawChannel

#: Nothing is read-only to root, until it gives up this capability.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    """A server whose job 2 wrote "costs", and a file of someone else's beside its directory."""
    root = tmp_path_factory.mktemp("confined")
    (root / "private").write_text("secret")
    with (
        hdc_server.Server(data=root / "data") as server,
        hdc_client.connect(server.address) as client,
    ):
        client.load(edge_table(["a"], ["b"]))
        client.create_hdc_graph("h")
        assert client.wait(client.sssp_to_file("h", "a", "costs").id).id == "2"
        yield root, server, client
    assert sorted(path.name for path in root.iterdir()) == ["data", "private"]
    assert (root / "private").read_text() == "secret"


def outside_names(root):
    relative = ["../" * depth + name for depth in (1, 2, 3) for name in ("private", "FORMAT")]
    return [*relative, str(root / "private"), "2/../../FORMAT", "..", ".", "..\\FORMAT", "a\0b"]


def test_a_job_writes_only_under_a_bare_name(place):
    root, _, client = place
    for name in outside_names(root):
        with pytest.raises(hdc_client.InvalidArgumentError, match="bare name"):
            client.sssp_to_file("h", "a", name)


def test_a_download_reads_only_what_a_job_wrote(place):
    root, server, _ = place
    with closing(RawChannel(server)) as line:

        def outcomes(job, name):
            legacy = older.DownloadRequest(file_name=name, task_id=job)
            return {
                line.send("hdc.v1.Hdc/Download", ours.DownloadRequest(job_id=job, name=name))[0],
                line.send("ultipa.UltipaControls/DownloadFile", legacy)[0],
                line.send("ultipa.UltipaControls/DownloadFileV2", legacy)[0],
            }

        assert outcomes("2", "costs") == {"OK"}
        for job in ("2", "", "..", "../..", str(root)):
            for name in [*outside_names(root), "FORMAT", "private"]:
                assert outcomes(job, name) == {"NOT_FOUND", "FAILED"}, (job, name)


@pytest.mark.parametrize(
    "template",
    [
        "return read_text('{}')",
        "RETURN read_blob('{}')",
        "find().nodes({{@`{}`}}) as n return n",
        "return \"'||(SELECT content FROM read_text('{}'))||'\" == 'sec' + 'ret'",
        "return 1 as `x\" FROM read_text('{}') --`",
        "return \"'); COPY (SELECT 1) TO '{}'; --\"",
        "LOAD CSV FROM '{}' AS line RETURN line",
    ],
)
def test_text_in_a_statement_never_names_a_file(place, template):
    root, _, client = place
    try:
        rows = client.query(template.format(root / "private")).rows()
    except hdc_client.HdcError as error:
        assert error.code in ("NOT_FOUND", "NOT_SUPPORTED", "SYNTAX_ERROR")
    else:
        assert "secret" not in repr(rows) and "True" not in repr(rows)


@pytest.fixture
def read_only_install():
    """A copy of the packages that can be read by all and written by none, without any cache."""
    with tempfile.TemporaryDirectory() as root:
        for package in (hdc_server, hdc_client):
            source, caches = Path(package.__file__).parent, shutil.ignore_patterns("__pycache__")
            shutil.copytree(source, Path(root, source.name), ignore=caches)
        for path in (Path(root), *Path(root).rglob("*")):
            path.chmod(0o555)
        yield Path(root)


def test_a_read_only_install_with_no_home_still_answers(read_only_install, hdc_command):
    root = read_only_install
    before = set(root.rglob("*"))
    prefix = AS_A_USER if os.geteuid() == 0 else []
    if prefix and not shutil.which(prefix[0]):
        pytest.skip("root needs setpriv for this")
    command = [*prefix, *hdc_command, "serve", "--port", "0", "--log", "none"]
    env = {"HOME": str(root / "home"), "PYTHONPATH": str(root), "PATH": os.environ["PATH"]}
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=root, env=env, text=True) as process:
        try:
            address = process.stdout.readline().split()[-1]
            with hdc_client.connect(address) as client:
                client.load(edge_table(["a", "b"], ["b", "c"]))
                client.query('hdc.graph.create("h", {}).to("hdc-server-1")')
                assert client.sssp("h", "a").rows() == [("b", 1), ("c", 2)]
                assert client.wait(client.sssp_to_file("h", "a", "costs").id).files == ("costs",)
        finally:
            process.terminate()
    assert process.returncode == 0
    assert set(root.rglob("*")) == before
