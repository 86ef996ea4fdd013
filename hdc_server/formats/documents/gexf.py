"""Gephi's GEXF (gexf.net), in which an edge is undirected and weighs 1 unless it says otherwise."""

from __future__ import annotations

from hdc_server.formats.documents.attributes import Declarations
from hdc_server.formats.documents.elements import Document
from hdc_server.formats.documents.xml_stream import XmlElement, stream
from hdc_server.formats.input_file import InputFile
from hdc_server.formats.raw_table import RawTable

_OWN = ("type", "label", "weight", "kind", "start", "end", "pid")


def read_gexf(source: InputFile) -> RawTable:
    document = Document(source, "GEXF")
    nodes, edges = Declarations(document.nodes), Declarations(document.edges)
    for element in stream(document, ("attribute", "graph", "node", "edge")):
        given = element.attributes
        if element.tag == "attribute":
            is_of_edges = element.parent and element.parent.attributes.get("class") == "edge"
            (edges if is_of_edges else nodes).declare(
                element, given.get("title"), given.get("type")
            )
        elif element.tag == "node":
            document.nodes.add(element.line, [given.get("id")], _attributes(element, nodes))
        elif element.tag == "edge":
            ends = [given.get("source"), given.get("target")]
            document.edges.add(element.line, ends, _attributes(element, edges))
        else:
            document.undirected = given.get("defaultedgetype", "").strip().lower() != "directed"
            if given.get("mode") == "dynamic":
                source.note("changes over time; every edge is read, with its last listed values")
    document.edges.fill("weight", "1")
    return document.raw_table()


def _attributes(element: XmlElement, declarations: Declarations) -> dict[str, str]:
    given = element.attributes
    values = (value.attributes for value in element.find("attvalue"))
    declared = declarations.named(
        (v.get("for", v.get("id", "")), v.get("value", "")) for v in values
    )
    own = {name: given[name] for name in _OWN if name in given}
    # Gephi's weight over time is titled Weight. A declared `type` must not hide the direction.
    if "Weight" in declared:
        own["weight"] = declared.pop("Weight")
    if "type" in declared:
        declared["type_2"] = declared.pop("type")
    return own | declared
