"""A virtual environment under .envs/ for each version of Ultipa's driver, made on demand.

The versions need different releases of grpcio and protobuf, so no two can share one.
`python tests/drivers/environments.py [VERSION...]` prints the interpreter of each.
"""

import fcntl
import os
import subprocess
import sys
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VERSIONS = ("4.5.2", "5.0.6", "5.2.1", "6.2.15")
#: Its methods differ too much from the later ones' to share their tests.
EARLY_V5 = "5.0.2"
#: This one also holds the product, on the grpcio and protobuf that the driver pins.
WITH_PRODUCT = "5.2.1"
#: Taken before any test diverts HTTPS, which would cut pip off from its index.
_PIP_ENVIRONMENT = dict(os.environ)


def python_for(version):
    """Safe to call from several processes at once: one builds while the others wait."""
    home = ROOT / ".envs" / f"ultipa-{version}"
    home.parent.mkdir(exist_ok=True)
    python, stamp = home / "bin" / "python", home / "installed.txt"
    requirements = [f"ultipa=={version}"]
    recipe = [sys.version]
    if version == WITH_PRODUCT:
        requirements += ["--editable", str(ROOT)]
        recipe += tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    contents = "\n".join(recipe + requirements)
    with home.with_name(f"{home.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (python.exists() and stamp.exists() and stamp.read_text() == contents):
            venv.create(home, clear=True, symlinks=True)
            # Our own pip, and no byte code in advance: either would double the time taken.
            pip = [sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check"]
            install = [*pip, "install", "--quiet", "--no-compile", *requirements]
            subprocess.run(install, check=True, stdout=sys.__stderr__, env=_PIP_ENVIRONMENT)
            stamp.write_text(contents)
    return python


if __name__ == "__main__":
    with ThreadPoolExecutor() as pool:
        print(*pool.map(python_for, sys.argv[1:] or (*VERSIONS, EARLY_V5)), sep="\n")
