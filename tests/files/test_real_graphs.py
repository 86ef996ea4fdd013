"""Published graphs with known answers. They are not part of the project, and may be absent."""

import io
from pathlib import Path

import pandas as pd
import pytest

DATA = Path(__file__).parents[3] / "shared" / "data"
ROUTES = DATA / "air-routes" / "air-routes-latest-edges.csv"
AIRPORTS = DATA / "air-routes" / "air-routes-latest-nodes.csv"
AIR = (ROUTES, "--source", 3, "--weight", "dist")
LIMA = (DATA / "lima-roads" / "link.csv", "--source", 1, "--weight", "length")

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="needs the graphs in ../shared/data")


def figures(rows):
    """Nodes reached with the source, the highest cost, where that is, and the sum of costs."""
    costs = rows["totalCost"]
    return len(rows) + 1, costs.max(), int(rows["_id"][costs.idxmax()]), costs.sum()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (AIR, (3462, 14777, 3334, 19386394)),
        ((*AIR, "--direction", "in"), (3463, 14777, 3334, 19396922)),
        ((*AIR, "--direction", "both"), (3463, 14777, 3334, 19392657)),
        ((DATA / "bale" / "er_100_0.2.mm", "--source", 1), (100, 0.461603, 61, 20.582721)),
        (
            (DATA / "bale" / "sparse100.mm", "--source", 3),
            (81, 5.39962938329463, 86, 218.7558837763482),
        ),
        (LIMA, (2232, 107990, 104314, 88375872)),
        ((*LIMA, "--direction", "in"), (2232, 106987, 104315, 88396050)),
        ((*LIMA, "--direction", "both"), (2232, 98320, 471, 86970975)),
    ],
)
def test_known_figures(sssp, arguments, expected):
    rows = pd.read_csv(io.StringIO(sssp(*arguments).stdout))
    assert figures(rows) == pytest.approx(expected, rel=1e-12)


def test_distance_files(sssp):
    def both(name, source):
        ours = sssp(DATA / "bale" / f"{name}.mm", "--source", source, "--format", "dst").stdout
        return ours, (DATA / "bale" / f"{name}.dst").read_text()

    ours, theirs = both("sparse100", 3)
    assert ours == theirs
    ours, theirs = (list(map(float, text.split())) for text in both("er_100_0.2", 1))
    assert ours == pytest.approx(theirs, abs=2e-6)


def test_air_routes_in_every_return_mode(serve, hdc, tmp_path):
    running = serve()
    result = hdc("import", ROUTES, "--nodes", AIRPORTS, "--connect", running.address)
    assert "airport 3,504" in result.stderr
    assert "(contains 7,008, route 50,637)" in result.stderr
    call = """algo(sssp).params({project: "air", ids: "3", direction: "out",
        edge_schema_property: "@route.dist", impl_type: "delta_stepping", return_id_uuid: "id"})"""
    with running.connect() as client:
        create = (
            """hdc.graph.create("air", {nodes: {"airport": ["*"]}, edges: {"route": ["dist"]}})"""
        )
        client.query(create + '.to("hdc-server-1")').wait()
        full = client.query(f"exec{{ {call} as r return r }} on air").to_pandas()
        stream = client.stream(f"exec{{ {call}.stream() as r return r }} on air").read().to_pandas()
        job = client.query(call + '.write({file: {filename: "costs"}})').wait()
        file = pd.read_csv(client.download(job.id, "costs", tmp_path))
    for rows in (full, stream, file):
        assert figures(rows) == (3462, 14777, 3334, 19386394)
