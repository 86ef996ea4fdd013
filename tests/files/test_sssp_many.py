"""`hdc sssp` with many sources, a radius, names and maps."""

from pathlib import Path

import pytest
from matplotlib.axes import Axes

from hdc_server.cli.search.searcher import Searcher

EDGES = "from,to,weight\n1,2,2\n2,3,3\n1,3,9\n4,3,1\n3,5,1\n"
NODES = "id,code,lon,lat\n1,AUS,-97.7,30.2\n2,LAX,-118.4,33.9\n3,SYD,151.2,-33.9\n4,X,,\n5,X,1,2\n"


@pytest.fixture
def search(sssp):
    Path("edges.csv").write_text(EDGES)
    Path("nodes.csv").write_text(NODES)
    Path("ids.txt").write_bytes(b'\xef\xbb\xbfnode_id\r\n4\r\n\r\n"1"\r\n4\r\n')
    return lambda words: sssp("edges.csv", "--nodes", "nodes.csv", *words.split())


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--source 4 --source 2 --target 3", "source,target,cost 4,3,1 2,3,3"),
        ("--sources ids.txt --order desc --limit 1", "source,target,cost 1,5,6"),
        ("--source 1 --targets ids.txt", "source,target,cost 1,1,0"),
        ("--sources ids.txt --stats", "pairsReached,maxDistance 7,6"),
        ("--sources ids.txt --nearest --max-cost 1", "node,source,cost 1,1,0 3,4,1 4,4,0"),
        ("--source 2 --tree", "node,cost,predecessor 2,0, 3,3,2 5,4,3"),
        ("--source 1 --max-cost 5 --order desc", "_id,totalCost 3,5 2,2"),
        ("--source 1 --max-cost 5 --stats", "nodesReached,maxDistance 3,5"),
        ("--source 1 --max-cost 2 --format dst", "5 0 2 inf inf inf"),
        ("--source 1 --max-cost 4 --target 3", "totalCost,_ids"),
        ("--source 1 --max-cost 4 --paths", 'totalCost,_ids 2,"[""1"", ""101"", ""2""]"'),
        ("--name code --source LAX", "code,totalCost SYD,3 X (5),4"),
        ("--name code --source 4 --tree --target SYD", "node,cost,predecessor SYD,1,X (4)"),
        ("--name code --source AUS --target LAX", 'totalCost,_ids 2,"[""AUS"", ""101"", ""LAX""]"'),
    ],
)
def test_rows(search, words, expected):
    result = search(words)
    assert " ".join(result.stdout.split()) == expected, result.stderr


@pytest.mark.parametrize(
    ("words", "missed", "is_counted_apart"),
    [
        ("--tree", 1, False),
        ("--tree --stats", 1, False),
        ("--nearest --source 2", 1, False),
        ("--limit 4", 1, False),
        ("--format dst", 1, False),
        ("--max-cost 5", 2, False),
        ("--max-cost 5 --stats", 2, False),
        ("--max-cost 2 --tree", 3, False),
        ("--limit 2", 1, True),
        ("--tree --target 3", 1, True),
        ("--max-cost 5 --paths", 2, True),
    ],
)
def test_the_summary_counts_from_the_rows_where_it_can(
    search, monkeypatch, words, missed, is_counted_apart
):
    if not is_counted_apart:
        monkeypatch.delattr(Searcher, "count_reached")
    summary = search(f"--source 1 {words}").stderr
    assert f"; {missed} of the 5 nodes" in summary
    assert ("not reached within --max-cost" in summary) == ("--max-cost" in words)


def test_a_table_shows_a_path_as_its_nodes(search):
    assert "5  1 > 2 > 3\n" in search("--source 1 --paths --format table").stdout
    assert (
        "AUS > LAX > SYD\n" in search("--name code --source AUS --target SYD --format table").stdout
    )


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--name code --source X", 1, "2 nodes have the code 'X': '4', '5'"),
        ("--name code --source SYN", 1, "or with that code; did you mean 'SYD'"),
        ("--name cod --source 1", 1, "did you mean 'code'"),
        ("--sources edges.csv", 1, "edges.csv, line 1: "),
        ("--sources absent.txt", 1, "absent.txt"),
        ("--nearest", 2, "--source ID or --sources FILE"),
        ("--sources ids.txt --tree", 2, "one source"),
        ("--sources ids.txt --paths", 2, "cannot be used with --paths"),
        ("--source 1 --max-cost nan", 2, "--max-cost"),
    ],
)
def test_mistakes(search, words, status, message):
    result = search(words)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("words", "title"),
    [
        ("--source AUS", "Shortest paths from AUS"),
        ("--source AUS --target SYD", "AUS to SYD: weight 5"),
        ("--sources ids.txt --nearest", "The areas of 2 sources"),
    ],
)
def test_coordinates_give_a_map(search, words, title):
    result = search(f"--name code --plot map.svg {words}")
    picture = Path("map.svg").read_text()
    assert title in picture and "LineCollection" in picture
    assert ("without 1 node with no coordinates" in result.stderr) == ("nearest" in words)


def test_a_small_map_names_every_node(search, monkeypatch):
    labels = []
    monkeypatch.setattr(Axes, "annotate", lambda _axes, label, *_, **__: labels.append(label))
    search("--name code --source AUS --plot map.svg")
    assert sorted(labels) == ["AUS", "LAX", "SYD", "X (5)"]


def test_sorting_the_rows_does_not_change_the_map(search):
    search("--source 1 --plot plain.png")
    search("--source 1 --order asc --plot sorted.png")
    assert Path("plain.png").read_bytes() == Path("sorted.png").read_bytes()
