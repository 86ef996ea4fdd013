"""GraphML (graphml.graphdrawing.org). The nodes of a nested graph join those of the outer one."""

from __future__ import annotations

from collections.abc import Iterator

from hdc_server.formats.documents.attributes import Declarations
from hdc_server.formats.documents.elements import Document
from hdc_server.formats.documents.xml_stream import XmlElement, stream
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import RawTable


def read_graphml(source: InputFile) -> RawTable:
    document = Document(source, "GraphML")
    nodes, edges = Declarations(document.nodes), Declarations(document.edges)
    is_read = False
    for element in stream(document, ("key", "graph", "node", "edge", "hyperedge")):
        given, parent = element.attributes, element.parent
        assert parent, "only the document has none"
        if element.tag == "key":
            for kind, declarations in (("node", nodes), ("edge", edges)):
                if given.get("for", "all") in (kind, "all"):
                    declarations.declare(element, given.get("attr.name"), given.get("attr.type"))
        elif is_read:
            source.note(f"holds more graphs, from line {element.line} on; only the first is read")
            break
        elif element.tag == "node":
            document.nodes.add(element.line, [given.get("id")], nodes.named(_data(element)))
        elif element.tag == "edge":
            own = {name: given[name] for name in ("directed", "id", "label") if name in given}
            if _is_nested(parent):
                own.setdefault("directed", str(not _is_undirected(parent)))
            ends = [given.get("source"), given.get("target")]
            document.edges.add(element.line, ends, own | edges.named(_data(element)))
        elif element.tag == "hyperedge":
            raise document.error(element.line, "it has a hyperedge, and an edge has just two ends")
        elif not _is_nested(element):
            document.undirected, is_read = _is_undirected(element), True
    return document.raw_table()


def _is_nested(graph: XmlElement) -> bool:
    return graph.parent is not None and graph.parent.tag in ("node", "edge")


def _is_undirected(graph: XmlElement) -> bool:
    return graph.attributes.get("edgedefault", "").strip().lower() == "undirected"


def _data(element: XmlElement) -> Iterator[tuple[str, str]]:
    """Each key and its value. Of yEd's drawing, only the label is data."""
    for data in element.children:
        if data.tag == "data" and not data.children:
            yield data.attributes.get("key", ""), data.text
        elif labels := data.find("NodeLabel", "EdgeLabel"):
            yield "label", labels[0].text
