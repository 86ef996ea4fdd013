"""A server clears the temporary folders of killed servers, and nothing else."""

import shutil
import socket
import tempfile

from hdc_server import Server


def test_only_abandoned_folders_are_cleared(serve, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    killed = serve(env={"TMPDIR": str(tmp_path)})
    (abandoned,) = tmp_path.iterdir()
    (abandoned / "spill").mkdir(exist_ok=True)
    (abandoned / "spill" / "rows").write_text("rows")
    with Server():
        Server(data=tmp_path / "hdc-data").close()
        assert len(list(tmp_path.iterdir())) == 3  # Those of both live servers are still there.

        shutil.copytree(abandoned, tmp_path / "hdc-copy")
        (tmp_path / "hdc-file").touch()
        (tmp_path / "hdc-data" / "hdc-data.lock").touch()  # As a user's `flock` might leave it.
        (tmp_path / "hdc-released" / "results").mkdir(parents=True)  # It may be in use.
        (tmp_path / "hdc-link").symlink_to(tmp_path / "hdc-data")
        kept = {path for path in tmp_path.rglob("*") if not path.is_relative_to(abandoned)}
        killed.process.kill()
        killed.process.wait()
        with monkeypatch.context() as elsewhere:
            elsewhere.setattr(socket, "gethostname", lambda: "another-host")
            Server().close()
        assert (abandoned / "spill" / "rows").exists()
        Server().close()
        assert set(tmp_path.rglob("*")) == kept
