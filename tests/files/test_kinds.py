"""Each kind of graph file gives the right costs, or an error that says what it seems to be."""

import io
import json
import random
import zipfile

import networkx as nx
import pytest

from hdc_server.core.errors import BadFileError, LimitExceededError
from hdc_server.formats.file_graph import read_graph
from hdc_server.formats.graph_files import Wanted
from hdc_server.formats.read_options import ReadOptions
from tests.files.kinds import GEXF, GML, GRAPHML, KINDS, PAJEK, workbook, zipped


@pytest.fixture
def read(tmp_path):
    def read_content(content, nodes=None, name="graph", **options):
        paths = []
        for path, data in ((tmp_path / name, content), (tmp_path / "nodes", nodes)):
            if data is not None:
                path.write_bytes(data.encode() if isinstance(data, str) else data)
            paths.append(None if data is None else str(path))
        return read_graph(*paths, ReadOptions(**options))

    return read_content


def costs(graph, source):
    """By networkx's search of the edges as they were read."""
    edges, peer = graph.edges, nx.MultiGraph() if graph.undirected else nx.MultiDiGraph()
    for row in edges.table.to_pylist():
        if (weight := row[edges.weight] if edges.weight else 1) is not None:
            peer.add_edge(str(row["_from"]), str(row["_to"]), weight=weight)
    source = edges.spelling(source)
    found = nx.single_source_dijkstra_path_length(peer, source)
    return {node: cost for node, cost in found.items() if node != source}


def ids(graph):
    return [str(node) for node in graph.node_table()["_id"]]


@pytest.mark.parametrize("pasted", [False, True], ids=["plain", "pasted"])
@pytest.mark.parametrize("kind", KINDS)
def test_kind_gives_its_costs(read, kind, pasted):
    text, source, expected, weight = KINDS[kind]
    text = f"```text\n{text}\n```\n".replace("\n", "\r\n") if pasted else text
    assert costs(read(text, weight=weight), source) == expected


def write_node_link(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="links"), indent=1))


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "write", [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek, write_node_link]
)
def test_what_networkx_writes_has_its_costs_and_nodes(read, tmp_path, write, directed):
    rng = random.Random(1)
    graph = nx.relabel_nodes(nx.gnm_random_graph(30, 50, 1, directed), lambda n: f"stop {n}")
    graph.add_node("alone")
    for _, _, data in graph.edges(data=True):
        data["weight"] = rng.choice([rng.randint(1, 9), rng.randint(1, 99) / 8])
    write(graph, tmp_path / "written")
    by_label = {"id_column": "label"} if write in (nx.write_gml, nx.write_pajek) else {}
    found = read((tmp_path / "written").read_bytes(), **by_label)
    expected = nx.single_source_dijkstra_path_length(graph, "stop 1")
    assert costs(found, "stop 1") | {"stop 1": 0} == expected
    assert len(expected) > 10
    assert ids(found) == list(graph)


def test_documents_keep_their_attributes_and_isolated_nodes(read):
    graph = read(GRAPHML)
    assert graph.node_table().to_pylist()[::4] == [
        {"_id": "p", "name": "Pier & Quay"},
        {"_id": "alone", "name": None},
    ]
    assert graph.edges.table["source"][0].as_py() == "survey"
    assert read(GEXF).edges.table["toll"].to_pylist() == [4.0, None]
    assert read(GML).node_table()["graphics.y"].to_pylist() == [-2, None, None]
    assert ids(read(PAJEK)) == list("123456")
    assert ids(read("4 2\n1 2 9\n2 4 9\n")) == list("1234")
    assert ids(read(KINDS["DIMACS from 0"].text)) == list("012")
    assert read(KINDS["GraphML from OSMnx"].text).edges.table["length"][0].as_py() == 80.25


def test_xml_is_read_in_the_encoding_that_it_declares(read):
    text = GRAPHML.replace("UTF-8", "windows-1251").replace('"alone"', '"Тверь"')
    for encoding in ("cp1251", "utf-8", "utf-16"):
        assert ids(read(text.encode(encoding)))[-1] == "Тверь"


def test_xml_entities_are_neither_expanded_nor_fetched(read, tmp_path):
    (secret := tmp_path / "secret").write_text('<!ENTITY x "hidden">')
    body = '<graphml><graph><node id="a"><data key="k">&x;</data></node></graph></graphml>'
    for doctype in (
        '[<!ENTITY y "yy"><!ENTITY x "&y;&y;">]',
        f'[<!ENTITY x SYSTEM "{secret.as_uri()}">]',
        f'SYSTEM "{secret.as_uri()}"',
    ):
        with pytest.raises(BadFileError, match=r"line 1: .* entities are not expanded"):
            read(f"<!DOCTYPE graphml {doctype}>{body}")


def test_a_node_file_shares_the_prefixes_of_its_id_space(read):
    graph = read(KINDS["Neo4j"].text, "id:ID(Film),title\n2,Tides\n")
    assert graph.node_table().to_pylist() == [{"_id": "Film:2", "title": "Tides"}]
    assert costs(read("Person.id|Tag.id\n1|2\n"), "1") == {"2": 1}


@pytest.mark.parametrize("kind", ["Gephi", "GMNS", "pgRouting", "LDBC", "KONECT, bipartite"])
def test_as_written_gives_each_row_as_one_edge(read, kind):
    text = KINDS[kind].text
    graph = read(text, as_written=True)
    assert (len(graph.edges.table), graph.undirected) == (text.count("\n") - 1, False)
    assert ":" not in graph.edges.table["_to"][0].as_py()


def test_lgl_is_not_taken_for_edges(read):
    with pytest.raises(BadFileError, match="this is LGL"):
        read("# p\nq 2\n# q\nr 1\n", name="bay.lgl")


def test_an_export_gains_no_more_edges_back(read):
    header = "_from,_to,_uuid,_schema,cost:int64,reverse_cost:int64,directed:bool\n"
    assert len(read(header + "a,b,1,s,1,2,false\nb,c,2,s,1,2,true\n").edges.table) == 2


def test_a_zip_with_one_file_is_that_file(read):
    files = {"bay/": "", "bay/e.mtx": "3 3 1\n1 2 4\n", "__MACOSX/._e": "x", "readme.html": "x"}
    assert costs(read(zipped(files)), "1") == {"2": 4}
    with pytest.raises(LimitExceededError):
        read(zipped({"e.txt": "1 2\n" * 999}), max_decompressed_bytes=1000)


def test_a_workbook_is_read_by_its_sheets(read):
    edges = [["Ferries"], [], [None, "from", "to", "weight"], [None, 1.0, "007", 0.1 + 0.7]]
    book = workbook(Nodes=[["id", "name"], [1, "Pier"]], Edges=edges, Old=[["from", "to"], [1, 2]])
    graph = read(book, book)
    assert costs(graph, "1") == {"007": pytest.approx(0.8)}
    assert graph.node_table().to_pylist() == [{"_id": "1", "name": "Pier"}]
    assert "read the sheet 'Edges'; --sheet names another" in graph.notes[0]
    assert costs(read(book, sheet="old"), "1") == {"2": 1}
    with pytest.raises(BadFileError, match="no sheet; did you mean 'Edges'"):
        read(book, sheet="Edgs")


CYCLE = "4 4\n2 4\n1 3\n2 4\n1 3\n"
SQUARE = "0 1 5\n1 0 3\n2 1 0\n"
COUNTING = "0,1,2,3\n1,0,5,0\n2,0,0,1\n3,0,0,0\n"


def test_options_settle_what_a_file_of_numbers_is(read):
    assert costs(read(CYCLE, layout="metis"), "1") == {"2": 1, "3": 2, "4": 1}
    assert costs(read(CYCLE, name="cycle.graph"), "1") == {"2": 1, "3": 2, "4": 1}
    assert costs(read(CYCLE, layout="edges"), "1") == {"3": 1}
    assert costs(read(SQUARE, layout="matrix"), "0") == {"1": 1, "2": 4}
    assert costs(read(SQUARE, layout="edges"), "0") == {"1": 5}
    assert costs(read(COUNTING, header=True), "1") == {"2": 5, "3": 6}
    assert costs(read(COUNTING, header=False), "1") == {"0": 1, "2": 3, "3": 4}
    assert costs(read(",x,y,z\np,1,0,2\n", layout="matrix"), "p") == {"x": 1, "z": 2}
    assert costs(read("4 3\n1 2\n2 3\n1 4\n", name="tree.graph"), "1") == {"2": 1, "3": 2, "4": 1}


RECTANGLE = "0 1 1 0 1\n1 0 0 0 0\n1 1 0 1 0\n"


def test_a_rectangle_joins_its_rows_to_its_columns(read):
    graph = read(RECTANGLE, layout="matrix")
    assert costs(graph, "row:0") == {"column:1": 1, "column:2": 1, "column:4": 1}
    assert costs(read(RECTANGLE, layout="edges"), "0") == {"1": 1}


def test_numbers_that_are_taken_for_labels_get_a_remark(read):
    def matrix(text, **options):
        return read(text, layout="matrix", **options)

    assert costs(matrix(",7,8,9\n1,0,4,0\n2,6,0,1\n"), "2") == {"7": 6, "9": 1}
    bare, named = "0 5 2 7\n5 0 3 0\n2 3 0 4\n", "p,3,1\nq,1,0\nr,2,4\n"
    assert "add a column of labels" in matrix(bare).notes[0]
    labelled = "p 0 5 2 7\nq 5 0 3 0\nr 2 3 0 4\n"
    assert costs(matrix(labelled, header=False), "q") == {"column:0": 5, "column:2": 3}
    assert "pass --no-header" in " ".join(matrix(named).notes)
    assert costs(matrix(named, header=False), "p") == {"column:0": 3, "column:1": 1}
    assert "add a column of labels" in matrix("p,q,r\n4,1,2\n7,3,5\n").notes[0]
    numbered = "10 0 5 0\n20 0 0 3\n30 1 0 0\n"
    assert costs(matrix(numbered, header=False), "10") == {"20": 5, "30": 8}


@pytest.mark.parametrize(
    ("text", "remark", "option", "source", "expected"),
    [
        ("0 5\n7 0\n", "--layout matrix", {"layout": "matrix"}, "1", {"0": 7}),
        (
            "3 0 0 8\n3 2 0 0\n",
            "--layout matrix",
            {"layout": "matrix"},
            "row:1",
            {"column:0": 3, "column:1": 2},
        ),
        ("1 1\n0 1\n1 0\n", "--layout matrix", {"layout": "matrix"}, "row:1", {"column:1": 1}),
        ("0,1,2\n0,1,0\n0,0,1\n1,0,0\n", "--no-header", {"header": False}, "1", {"0": 0}),
        (",1,2\n1,,5\n2,5,\n", "--no-header", {"header": False}, "0", {"1": 1, "2": 2}),
        ("e 1 2\ne 3 4\n", "--layout edges", {"layout": "edges"}, "e", {"1": 2, "3": 4}),
    ],
)
def test_a_guess_names_the_option_that_undoes_it(read, text, remark, option, source, expected):
    assert remark in " ".join(read(text).notes)
    assert costs(read(text, **option), source) == expected


@pytest.mark.parametrize("filler", ["-1", "9999"])
def test_a_weight_that_may_mean_no_edge_gets_a_remark(read, filler):
    graph = read(f"0 4 {filler}\n4 0 2\n{filler} 2 0\n")
    assert f"{filler} was taken as a weight, in 2 cells" in graph.notes[0]
    assert len(graph.edges.table) == 6


RING = "".join(f"{n} {(n + 1) % 7} {(n + 2) % 7}\n" for n in range(1, 7)) + "0 1 2\n"


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (RING, "an adjacency list is not read"),
        ("7 7\n" + RING, "an adjacency list is not read"),
        ("3 0 2\n0 5 7\n4 1 6\n9 9 0\n1 0 0\n6 2 8\n7 3 3\n", "pass --layout matrix"),
        ("3 5 1 2\n" * 5 + "4 1 6 2\n" * 5, "pass --layout matrix"),
        ("p,3,1,2\nq,1,0,3\nr,4,0,0\ns,0,0,1\nt,2,5,1\nu,1,1,1\n", "pass --layout matrix"),
        ("v 0 1\nv 1 1\ne 0 1\nv 2 1\ne 1 2\n", "the letters in column 1"),
    ],
)
def test_rows_that_may_be_no_edges_get_a_remark(read, text, remark):
    assert remark in " ".join(read(text).notes)


@pytest.mark.parametrize("rest", ["", " 4", " 4 1700000000"])
def test_a_plain_edge_list_gets_no_remark(read, rest):
    assert not read("".join(f"{n // 2} {n % 5}{rest}\n" for n in range(1, 13))).notes


def test_a_signed_matrix_keeps_its_negative_edges(read):
    assert read(",p,q\np,-1,0\nq,1,-1\n").edges.table["weight"].to_pylist() == [-1, 1, -1]


def test_counts_above_arcs_declare_the_nodes(read):
    assert ids(read(KINDS["DIMACS under counts"].text)) == list("1234")


def test_the_edge_back_has_the_reverse_capacity(read, tmp_path):
    text = "source,target,cost,reverse_cost,capacity,reverse_capacity\n1,2,3,4,80,0.5\n"
    edges = read(text).edges.table
    assert edges["capacity"].to_pylist() == edges["reverse_capacity"].to_pylist()[::-1] == [80, 0.5]
    searched = read_graph(
        str(tmp_path / "graph"), None, ReadOptions(weight="capacity"), Wanted.WEIGHT
    )
    assert costs(searched, "2") == {"1": 0.5}


def test_a_byte_order_mark_outranks_the_encoding_of_the_other_file(read):
    graph = read(
        "from,to\né,q\n".encode("cp1252"), "id\né\n".encode("utf-8-sig"), encoding="cp1252"
    )
    assert ids(graph) == ["é"]


def test_dates_with_points_say_that_the_day_was_put_first(read):
    assert "--date-order mdy" in read("from,to,on\np,q,01.02.2024\n").notes[0]
    assert not read("from,to,on\np,q,31.01.2024\n").notes


REFUSALS = [
    ('// bay\n{"nodes": [{"id": 1}], "links": []}', "JSON under a comment"),
    (workbook(About=[["By", "Ann"]], Data=[["from", "to"], [1, 2]]), "--sheet names another"),
    (RECTANGLE, "line 1: this could be a matrix or a list of edges; pass --layout"),
    ("0 7 3 9\n7 0 2 4\n3 2 0 5\n9 4 5 0\n1 1 1 1\n6 6 6 6\n", "could be a matrix or a list"),
    ("4 3\na 1 2 4\na 2 3 1\n", "line 1: 3 entries are promised, but 2 follow"),
    ("p q r\nq r\nr\n", "an adjacency list is not read, so write it with one edge a line"),
    ("p;q\nq;r;s\n", "holds ';'; an adjacency list is not read"),
    ("p q r\nq r s\nr s p\ns p q\n", "line 1: each node begins one line"),
    ("1: 2 3\n2: 1 3\n3: 1 2\n", "this is an adjacency list"),
    ('"_id","_labels","_start","_end","_type"\n"0",":A",,,\n,,"0","0","R"\n', "bulkImport"),
    ('{"type":"node","id":"0","labels":["A"]}\n', "APOC export as JSON"),
    (CYCLE, "line 1: this could be a METIS graph or an edge list; pass --layout"),
    (SQUARE, "line 1: this could be a matrix or a list of edges; pass --layout"),
    ("0,\uff12,9\n2,0,3\n9,3,0\n", "this could be a matrix or a list of edges"),
    ("/* by igraph */\ngraph {\n0 -- 1;\n}", "this is Graphviz DOT"),
    ("LEDA.GRAPH\nvoid\nvoid\n", "this is LEDA"),
    ("# id here there weight\n7 1 2 3\n", "name them with --from and --to"),
    (COUNTING, "could be labels or values; pass --header"),
    (",7,9,4\n7,,1,2\n9,1,,3\n4,2,3,\n", "first row and column could be labels or values"),
    ('// ferries\n[\n{"from": "p", "to": "q"}]', "JSON under a comment"),
    (",x,y,z\np,1,0,2\n", "pass --layout matrix"),
    ("0,1,2,4\n1,0,2,2\n2,far,0,1\n3,2,1,0\n", "line 3, value 2, attribute 'weight': 'far' is not"),
    ("3 2\n2\n1 9\n2\n", "line 3: this seems to be METIS, but '9' is not a node"),
    ("9 7\n1 2 5\n2 3 1\n", "line 1: this is unlike the 2 edges below"),
    ("p max 2 1\nn 1 s\na 1 2 3\n", "line 1: of DIMACS files, only"),
    ("a b {'k': 1}\nb c {'k': }\n", "line 2: this seems to be a networkx edge list"),
    (GRAPHML.replace("</graph>", ""), "line 13: this seems to be GraphML, but its XML is broken"),
    (GRAPHML.replace("1.5", "far"), "line 9, attribute 'weight': 'far' is not a number"),
    (GRAPHML.replace('<edge source="r" target="q"', "<hyperedge"), "line 10: this seems to be"),
    (GEXF.replace('source="2" ', ""), "line 6, attribute 'source': the edge's start is missing"),
    (GML[:-2], "line 2: this seems to be GML, but this [ is never closed"),
    (PAJEK.replace("5 1 1", "7 1 1"), "line 8: this seems to be Pajek, but '7' is not a vertex"),
    (
        '{\n"nodes": [],\n"links": [}',
        "line 3, character 11: Expecting value; this seems to be JSON",
    ),
    ('{"p": {"q": 1}}', "not node-link JSON"),
    ("<?xml version='1.0'?><osm/>", "other than GraphML and GEXF"),
    (zipped({"a.csv": "", "b.csv": ""}), "holds 2 files ('a.csv', 'b.csv'); unpack it"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS, ids=[m for _, m in REFUSALS])
def test_refusal_names_the_format_and_the_place(read, content, message):
    with pytest.raises(BadFileError) as raised:
        read(content)
    assert message in str(raised.value)


def test_a_workbook_with_an_entity_is_refused(read):
    with zipfile.ZipFile(io.BytesIO(workbook(Edges=[["from", "to"], [1, 2]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = b'<!DOCTYPE w [<!ENTITY x "3">]>' + parts[sheet].replace(b">2<", b">&x;<")
    with pytest.raises(BadFileError, match="seems to be a workbook, but it cannot be read"):
        read(zipped(parts))
