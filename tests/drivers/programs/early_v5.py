"""The driver 5.0.2, whose classes and methods are mostly named unlike those of later ones."""

from ultipa import Connection, UltipaConfig


class Driver:
    def connect(self, address, graph):
        settings = UltipaConfig([address], "root", "root", defaultGraph=graph, heartBeat=0)
        self.connection = Connection.NewConnection(settings)

    def values(self, language, text):
        """The properties of the nodes that a statement returns as `n`."""
        response = getattr(self.connection, language)(text)
        return [node.values for node in response.alias("n").asNodes()]

    def schemas(self):
        """Their names, and the numbers of nodes and of edges."""
        shown = self.connection.showSchema()
        return [s.name for s in shown["schemas"]], shown["totalNodes"], shown["totalEdges"]

    def node_counts(self):
        return {graph.name: graph.totalNodes for graph in self.connection.showGraph()}
