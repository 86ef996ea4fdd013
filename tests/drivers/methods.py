"""The tables of driver methods in docs/driver-methods.md, made by calling every method.

`python -m tests.drivers.methods` rewrites them.
"""

import re

import hdc_client
from hdc_server import Server
from tests.diamonds import load_diamonds
from tests.drivers import slow
from tests.drivers.environments import ROOT, VERSIONS
from tests.drivers.remote import RemoteDriver

PAGE = ROOT / "docs" / "driver-methods.md"
WORKS, NOT_SUPPORTED = "works", "not supported"
#: Versions whose methods have much the same names share a table.
TABLES = (("4.5.2", "5.0.6", "5.2.1"), ("6.2.15",))
#: Methods that no server can make work: why not, and part of what the survey gets from each.
DRIVER_FAULTS = {
    "uqlCreateSubgraph": ("misreads a graph's status", "'str' object"),
    "downloadAllAlgoResultFile": ("parses the job's result twice", "JSON object must be str"),
    "clusterInfo": ("misreads the result of its own `stats`", "'Stats' object"),
    "export_nodes": ("lacks its message", "ExportNodesRequest"),
    "export_edges": ("lacks its message", "ExportEdgesRequest"),
    "checkpoint": ("sends nothing", "False"),
}


def survey(driver):
    """The verdict on each public method of a driver, against a fresh server."""
    with Server(password="root") as server, hdc_client.connect(server.address) as client:
        load_diamonds(client)
        driver.connect(str(server.address))
        findings = driver.survey(slow.QUERIES[driver.dialect], slow.start_job(client))
    assert sorted(findings) == driver.public_methods(), "the survey must call every method"
    verdicts = {name: _verdict(name, *finding) for name, finding in findings.items()}
    failures = {name: findings[name] for name, verdict in verdicts.items() if verdict is None}
    assert not failures, "\n".join(f"{name}: {found}" for name, found in failures.items())
    return verdicts


def _verdict(name, outcome, complaints):
    """`outcome` is whether the call had its effect, or the text of the error that it raised."""
    if any(NOT_SUPPORTED in text for text in [*complaints, str(outcome)]):
        return NOT_SUPPORTED
    if outcome is True:
        return WORKS
    how, error = DRIVER_FAULTS.get(name, ("", ""))
    return f"the driver {how}" if error and error in str(outcome) else None


def written_verdicts(version):
    """The column of `version`, as the page has it now."""
    (table,) = (
        t for t in re.findall(r"\| Method \|.*?\n\n", PAGE.read_text(), re.S) if version in t
    )
    heading, _, *rows = (
        [c.strip() for c in row.split("|")[1:-1]] for row in table.strip().split("\n")
    )
    column = heading.index(version)
    return {row[0].strip("`"): row[column] for row in rows if row[column]}


def _table(versions, verdicts):
    names = sorted({name for version in versions for name in verdicts[version]}, key=str.lower)
    rows = [["Method", *versions], ["---"] * (1 + len(versions))]
    rows += [[f"`{name}`", *(verdicts[v].get(name, "") for v in versions)] for name in names]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main():
    verdicts = {}
    for version in VERSIONS:
        with RemoteDriver(version) as driver:
            verdicts[version] = survey(driver)
    start, end = "<!-- generated -->\n\n", "<!-- end of generated -->\n"
    tables = "".join(f"{_table(versions, verdicts)}\n" for versions in TABLES)
    before, _, rest = PAGE.read_text().partition(start)
    PAGE.write_text(before + start + tables + end + rest.partition(end)[2])


if __name__ == "__main__":
    main()
