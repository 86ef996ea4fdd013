"""A small file of each kind that people keep, with the costs that a search of it must find."""

import io
import zipfile
from typing import NamedTuple


class Sample(NamedTuple):
    text: str
    source: str
    costs: dict
    weight: str | None = None


def zipped(files):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return sink.getvalue()


def workbook(**sheets):
    import openpyxl

    book, sink = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(sink)
    with zipfile.ZipFile(sink) as archive:  # Without the time of saving, so that the fuzz repeats.
        return zipped({n: archive.read(n) for n in archive.namelist() if "docProps" not in n})


GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="w" for="edge" attr.name="weight" attr.type="double"><default>7</default></key>
  <key id="s" for="edge" attr.name="source" attr.type="string"/>
  <key id="n" for="node" attr.name="name" attr.type="string"/>
  <graph edgedefault="undirected">
    <node id="p"><data key="n">Pier &amp; Quay</data></node>
    <node id="q"/><node id="r"/><node id="s"/><node id="alone"/>
    <edge source="q" target="p"><data key="w">1.5</data><data key="s">survey</data></edge>
    <edge source="r" target="q"/>
    <edge source="s" target="r" directed="true"/>
  </graph>
</graphml>
"""
OSMNX_GRAPHML = """<graphml><key id="d1" for="edge" attr.name="length" attr.type="string"/>
<key id="d2" for="edge" attr.name="oneway" attr.type="string"/><graph edgedefault="directed">
<edge source="11" target="12" id="0"><data key="d1">80.25</data><data key="d2">False</data></edge>
<edge source="11" target="12" id="1"><data key="d1">60.5</data><data key="d2">True</data></edge>
<edge source="13" target="12" id="0"><data key="d1">9</data><data key="d2">False</data></edge>
</graph></graphml>
"""
GEXF = """<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph>
<attributes class="edge"><attribute id="0" title="toll" type="float"/></attributes>
<nodes><node id="0" label="Pier"/><node id="1" label="Quay"/><node id="2" label="Road"/></nodes>
<edges>
<edge source="1" target="0" weight="2.5"><attvalues><attvalue for="0" value="4"/></attvalues></edge>
<edge source="2" target="1"/>
</edges></graph></gexf>
"""
GML = """Creator "a pen"
graph [ directed 1 # one way
  node [ id 0 label "Caf&#233;" graphics [ x 1.0 y -2 ] ]
  node [ id 1 label "Quay [north]" ] node [ id 2 label "Road" ]
  edge [ source 0 target 1 weight 4 ] edge [ source 0 target 1 weight 3 ]
  edge [ source 2 target 1 weight 1 ]
]
"""
PAJEK = """% ferries
*Network bay
*Vertices 6
1 "Old Pier" 0.1 0.2 0.5
2 Quay
*Arcs
1 2 2.5 c Blue
5 1 1
*Edges
3 2
*Arcslist
3 4 1
"""

KINDS = {
    "Gephi": Sample(
        "Source,Target,Type,Weight\nq,p,Undirected,2\nr,q,Undirected,1\n", "p", {"q": 2, "r": 3}
    ),
    "KONECT": Sample("% sym posweighted\n% 2 3 3\n2 1 4\n3 2 1\n", "1", {"2": 4, "3": 5}),
    "KONECT, bipartite": Sample(
        "% bip unweighted\n1 2\n2 2\n3 1\n", "1", {"right:2": 1, "left:2": 2}
    ),
    "SNAP": Sample("# Undirected graph: x\n# FromNodeId\tToNodeId\n5\t0\n", "0", {"5": 1}),
    "SNAP, directed": Sample("# Directed graph (not undirected)\n5\t0\n0\t6\n", "0", {"6": 1}),
    "GMNS": Sample(
        "from_node_id,to_node_id,directed\np,q,1\nr,q,0\ns,r,1\n", "p", {"q": 1, "r": 2}
    ),
    "GTFS": Sample(
        "pathway_id,from_stop_id,to_stop_id,is_bidirectional,length\n1,q,p,1,20\n2,r,q,0,5\n",
        "p",
        {"q": 20},
        "length",
    ),
    "pgRouting": Sample(
        "source,target,cost,reverse_cost\n1,2,3,-1\n3,2,-1,0.5\n3,4,-1,2\n5,1,1,\n",
        "1",
        {"2": 3, "3": 3.5},
    ),
    "pgRouting, by length": Sample(
        "source,target,m,cost,reverse_cost\n2,1,70,1,1\n3,2,9,1,-1\n", "1", {"2": 70}, "m"
    ),
    "osm2pgrouting": Sample(
        "source,target,cost,reverse_cost,cost_s,reverse_cost_s\n2,1,1,1,8,9\n",
        "1",
        {"2": 9},
        "cost_s",
    ),
    "OSMnx": Sample(
        "u,v,key,oneway,length\n1,2,0,False,5\n3,2,0,False,1\n", "1", {"2": 5}, "length"
    ),
    "nodes named u and v": Sample("u v\nv x\n", "u", {"v": 1, "x": 2}),
    "Transporter": Sample(
        "payer:_from,payee:_to,x:_ignore,sum:float\np,q,?,2\n", "p", {"q": 2}, "sum"
    ),
    "LDBC": Sample("Person.id|Tag.id\n1|2\n2|3\n", "1", {"Tag:2": 1}),
    "LDBC, one kind": Sample(
        "Person.id|Person.id|since\n1|2|2020\n2|3|2021\n", "1", {"2": 1, "3": 2}
    ),
    "LDBC, no dots": Sample("date|PersonId|TagId\n9|1|2\n9|2|3\n", "1", {"Tag:2": 1}),
    "LDBC, a parent": Sample("Post.id|ParentPost.id\n1|2\n2|3\n", "1", {"2": 1, "3": 2}),
    "roles, not kinds": Sample("Sender.id,Receiver.id\n1,2\n2,3\n", "1", {"2": 1, "3": 2}),
    "one kind in two cases": Sample("user1_id,User2_id\n1,2\n2,3\n", "1", {"2": 1, "3": 2}),
    "ratings": Sample("userId,movieId,rating\n1,2,5\n2,3,4\n", "1", {"movie:2": 5}, "rating"),
    "pgRouting's rcost": Sample("source,target,cost,rcost\n2,1,-1,4\n", "1", {"2": 4}),
    "later ends in a comment": Sample("# id start end km\n7 1 2 3\n", "1", {"2": 3}, "km"),
    "an id in a comment": Sample("# id friend weight\n1 2 3\n", "1", {"2": 3}),
    "LDBC, numbered ends": Sample("Person1Id|Person2Id\n1|2\n2|3\n", "1", {"2": 1, "3": 2}),
    "Transporter's uuids": Sample("a:_from_uuid,b:_to_uuid\n1,2\n", "1", {"2": 1}),
    "contacts": Sample("# t i j\n20 1 2\n40 2 3\n", "1", {"2": 1, "3": 2}),
    "Neo4j": Sample(":START_ID(Person),:END_ID(Film)\n1,2\n2,3\n", "Person:1", {"Film:2": 1}),
    "names in a comment": Sample(
        "% columns: <u> <v> <year> <km>\np q 1999 3\n", "p", {"q": 3}, "km"
    ),
    "a cost in a comment": Sample("# from to cost\np q 3\n", "p", {"q": 3}),
    "a time in a comment": Sample("# src dst time\np q 1700000000\n", "p", {"q": 1}),
    "prose in a comment": Sample("# from here to\np q 3\n", "p", {"q": 3}),
    "counts first": Sample("5 3\n5 1\n1 2\n3 4\n", "5", {"1": 1, "2": 2}),
    "counts above weights": Sample("3 2\n1 2 5\n2 3 1\n", "1", {"2": 5, "3": 6}),
    "counts on two lines": Sample("3\n2\n0 1 0.5\n1 2 1\n", "0", {"1": 0.5, "2": 1.5}),
    "no counts first": Sample(
        "3 4\n4 5\n5 6\n6 7\n7 8\n", "3", {str(n + 3): n for n in range(1, 6)}
    ),
    "matrix": Sample("0 5 0 9\n0 0 1 inf\n0 0 0 1\n2 0 0 0\n", "0", {"1": 5, "2": 6, "3": 7}),
    "matrix under its size": Sample("3\n0 2 7\n2 0 1\n7 1 0\n", "0", {"1": 2, "2": 3}),
    "matrix whose size rules out labels": Sample(
        "4\n0 1 2 3\n1 0 9 9\n2 9 0 9\n3 9 9 0\n", "1", {"0": 1, "2": 3, "3": 4}
    ),
    "matrix with -1 for no edge": Sample(
        ",p,q,r\np,-1,7,-1\nq,7,-1,2\nr,-1,2,-1\n", "p", {"q": 7, "r": 9}
    ),
    "matrix with nines on its diagonal": Sample(
        "9999 3 9 9\n4 9999 1 9\n5 7 9999 2\n8 6 7 9999\n", "0", {"1": 3, "2": 4, "3": 6}
    ),
    "matrix from numpy": Sample(
        "-1.00e+00 4.00e+00 -1.00e+00\n4.00e+00 -1.00e+00 2.00e+00\n-1.00e+00 2.00e+00 -1.00e+00\n",
        "0",
        {"1": 4, "2": 6},
    ),
    "matrix with labels": Sample(";q;p\np;1,5;\nq;;4\n", "p", {"q": 1.5}),
    "matrix from R": Sample('"p" "q r"\n"p" 0 2\n"q r" 3 0\n', "q r", {"p": 3}),
    "matrix under labels": Sample("p,q,r\n0,1,0\n0,0,1\n0,0,0\n", "p", {"q": 1, "r": 2}),
    "matrix with numbers for labels": Sample(",70,9\n70,0,2\n9,2,0\n", "9", {"70": 2}),
    "matrix with no diagonal": Sample(",1.5,9\n1.5,,2\n9,2,\n", "0", {"1": 1.5, "2": 3.5}),
    "matrix under a title": Sample("Miles by sea\n,p,q\np,0,2\nq,2,0\n", "p", {"q": 2}),
    "matrix with a spacer": Sample("0,,2,7\n2,,0,1\n7,,1,0\n", "0", {"1": 2, "2": 3}),
    "matrix with no edge in": Sample(",,1,\n,0,1,1\n,,0,2\n,3,,0\n", "0", {"1": 6, "2": 1, "3": 3}),
    "matrix that is only symmetric": Sample(
        "5 1 4 9\n1 6 2 9\n4 2 7 3\n9 9 3 8\n", "0", {"1": 1, "2": 3, "3": 6}
    ),
    "PHYLIP": Sample("3\np 0 2 7\nq 2 0 1\nr 7 1 0\n", "p", {"q": 2, "r": 3}),
    "half a matrix": Sample(",p,q,r\np,0,,\nq,4,0,\nr,9,1,0\n", "p", {"q": 4, "r": 5}),
    "METIS": Sample("% bay\n4 2\n3\n\n1 4\n3\n", "1", {"3": 1, "4": 2}),
    "METIS with weights": Sample("3 2 011\n9 2 5\n9 1 5 3 2\n9 2 2\n", "3", {"2": 2, "1": 7}),
    "networkx": Sample(
        "p q {'km': np.float64(1.5), 'via': 'a, b'}\nq r {'km': 2, 'x': [1]}\np r {}\n",
        "p",
        {"q": 1.5, "r": 3.5},
        "km",
    ),
    "networkx, a grid": Sample("(0, 0) (0, 1) {}\n", "(0, 0)", {"(0, 1)": 1}),
    "DIMACS with no p": Sample("c bay\na 0 1 4\na 1 2 1\n", "0", {"1": 4, "2": 5}),
    "DIMACS from 0": Sample("p sp 3 2\na 0 1 4\na 1 2 1\n", "0", {"1": 4, "2": 5}),
    "DIMACS edges with weights": Sample("p edge 2 1\ne 2 1 4\n", "1", {"2": 4}),
    "DIMACS edges with no p": Sample("c bay\ne 2 1\ne 2 3\n", "1", {"2": 1, "3": 2}),
    "DIMACS under counts": Sample("4 2\na 1 2 4\na 2 3 1\n", "1", {"2": 4, "3": 5}),
    "DIMACS under one count": Sample("3\ne 2 1 4\ne 2 3 1\n", "1", {"2": 4, "3": 5}),
    "a node named e": Sample("e 1 2\nf 1 3\n", "e", {"1": 2}),
    "nodes named c and e": Sample("c 1 5\nc 2 6\ne 1 3\n", "c", {"1": 5, "2": 6}),
    "DIMACS under a # comment": Sample(
        "# bay\np sp 3 2\na 1 2 4\na 2 3 1\n", "1", {"2": 4, "3": 5}
    ),
    "DIMACS edges among % comments": Sample("% bay\ne 2 1\n% more\ne 2 3\n", "1", {"2": 1, "3": 2}),
    "DIMACS with p edges": Sample("p edges 2 1\ne 2 1\n", "1", {"2": 1}),
    "arcs under a # comment": Sample("# bay\na 1 2 4\na 2 3 1\n", "1", {"2": 4, "3": 5}),
    "arcs under their names": Sample("# kind src dst km\na 1 2 4\n", "1", {"2": 4}, "km"),
    "PACE": Sample("c bay\np tw 4 2\n2 1\nc half\n2 3\n", "1", {"2": 1, "3": 2}),
    "matrix of truths": Sample(
        "False,True,False\nTrue,False,True\nFalse,True,False\n", "0", {"1": 1, "2": 2}
    ),
    "matrix of truths with labels": Sample(",p,q\np,FALSE,TRUE\nq,FALSE,FALSE\n", "p", {"q": 1}),
    "matrix with a NaN corner": Sample("nan 4 inf\n4 nan 2\ninf 2 nan\n", "0", {"1": 4, "2": 6}),
    "matrix with an empty corner": Sample(",4,\n4,,2\n,2,\n", "0", {"1": 4, "2": 6}),
    "GraphML": Sample(GRAPHML, "p", {"q": 1.5, "r": 8.5}),
    "GraphML from OSMnx": Sample(OSMNX_GRAPHML, "11", {"12": 60.5}, "length"),
    "GEXF": Sample(GEXF, "0", {"1": 2.5, "2": 3.5}),
    "GML": Sample(GML, "Café", {"1": 3}),
    "Pajek": Sample(PAJEK, "1", {"2": 2.5, "3": 3.5, "4": 4.5}),
    "Pajek, a matrix": Sample("*Vertices 3\n*Matrix\n0 2 0\n0 0 1\n0 0 0\n", "1", {"2": 2, "3": 3}),
    "Pajek, two modes": Sample("*Vertices 3 2\n*Matrix\n4\n1\n", "1", {"3": 4, "2": 5}),
    "node-link": Sample(
        '{"directed": false, "nodes": [{"id": 5}, {"id": "q"}],\n'
        ' "edges": [{"source": "q", "target": 5, "weight": 2}]}',
        "5",
        {"q": 2},
    ),
    "node-link by position": Sample(
        '{"nodes": [{"name": "p"}, {"name": "q"}],'
        ' "links": [{"source": 0, "target": 1, "value": 3}]}',
        "p",
        {"1": 3},
        "value",
    ),
    "node-link with tuples": Sample(
        '{"nodes": [{"id": [0, 1]}], "links": [{"source": [0, 1], "target": [0, 2]}]}',
        "[0, 1]",
        {"[0, 2]": 1},
    ),
    "Cytoscape": Sample(
        '{"elements": {"nodes": [{"data": {"id": "p"}}],'
        ' "edges": [{"data": {"source": "p", "target": "q"}}]}}',
        "p",
        {"q": 1},
    ),
    "JSON array": Sample('[\n{"from": "p", "to": "q", "weight": 2}\n]', "p", {"q": 2}),
}
