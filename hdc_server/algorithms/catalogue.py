"""Every algorithm in Ultipa's manuals, whether the emulator runs it or not."""

from __future__ import annotations

from typing import NamedTuple

from hdc_server.core.enums import Dialect


class Entry(NamedTuple):
    """An algorithm's title, and its name in each dialect that has it."""

    title: str
    v4: str | None
    v5: str | None
    v6: str | None

    def name(self, dialect: Dialect) -> str | None:
        return {Dialect.V4: self.v4, Dialect.V5: self.v5, Dialect.V6: self.v6}[dialect]


def _all(title: str, older: str, v6: str | None) -> Entry:
    return Entry(title, older, older, v6)


def _v6(title: str, name: str) -> Entry:
    return Entry(title, None, None, name)


_LINKS = "topological_link_prediction"

CATALOGUE = (
    _all("Delta-stepping", "sssp", "deltastepping"),
    _all("Dijkstra's shortest paths", "sssp", "shortestpath"),
    _all("SPFA", "sssp", "spfa"),
    _v6("Shortest path by BFS", "shortest_bfs"),
    _all("Breadth-first search", "traverse", "bfs"),
    _all("Depth-first search", "traverse", "dfs"),
    _all("Minimum spanning tree", "mst", "mst"),
    _all("K-hop, from all nodes", "khop_all", None),
    _v6("K-hop, from one node", "khop_fast"),
    _v6("All-pairs shortest paths", "apsp"),
    _v6("A*", "astar"),
    _v6("Yen's k shortest paths", "yens"),
    _v6("Longest path in a DAG", "longestpathdag"),
    _v6("K-spanning tree", "kspanningtree"),
    _v6("Steiner tree", "steiner"),
    _v6("Prize-collecting Steiner tree", "pcst"),
    _v6("Maximum flow", "maxflow"),
    _v6("Minimum-cost flow", "mincostflow"),
    _all("Closeness centrality", "closeness_centrality", "closeness"),
    _all("Harmonic centrality", "harmonic_centrality", "harmonic"),
    _all("Graph centrality and eccentricity", "graph_centrality", "eccentricity"),
    _all("Betweenness centrality", "betweenness_centrality", "betweenness"),
    _all("Degree", "degree", "degree"),
    _all("PageRank", "page_rank", "pagerank"),
    _all("ArticleRank", "page_rank", "articlerank"),
    Entry("TextRank", None, "text_rank", "textrank"),
    _all("Eigenvector centrality", "eigenvector_centrality", "eigenvector"),
    Entry("Katz centrality", None, "katz_centrality", "katz"),
    _all("HITS", "hits_centrality", "hits"),
    _all("SybilRank", "sybil_rank", "sybilrank"),
    _all("CELF", "celf", "celf"),
    _all("Weak components", "connected_component", "wcc"),
    _all("Strong components", "connected_component", "scc"),
    _all("Triangles", "triangle_counting", "trianglecount"),
    _all("Local clustering", "clustering_coefficient", "localclusteringcoefficient"),
    _all("K-core", "k_core", "kcore"),
    _all("K-truss", "k_truss", "ktruss"),
    _all("Topological sort", "topological_sort", "topologicalsort"),
    _all("Bipartite graph", "bipartite", "bipartite"),
    _all("Induced subgraph", "subgraph", "inducedsubgraph"),
    _all("Schema overview", "schema_overview", None),
    _all("K-edge-connected components", "kcc", "kedgeconnected"),
    _all("P-cohesion", "p_cohesion", "pcohesion"),
    _all("HyperANF", "hyperANF", "hyperanf"),
    _v6("Clique count", "cliquecount"),
    _v6("Articulation points", "articulationpoints"),
    _v6("Bridges", "bridges"),
    _all("Jaccard, overlap, cosine, Pearson and Euclidean similarity", "similarity", "similarity"),
    _v6("Vector similarity", "similarityvec"),
    _all("K nearest neighbours", "knn", "knn"),
    _all("Adamic-Adar index", _LINKS, "adamicadar"),
    _all("Common neighbours", _LINKS, "commonneighbors"),
    _all("Preferential attachment", _LINKS, "preferentialattachment"),
    _all("Resource allocation", _LINKS, "resourceallocation"),
    _all("Total neighbours", _LINKS, "totalneighbors"),
    _v6("Same community", "samecommunity"),
    _all("Louvain", "louvain", "louvain"),
    _all("Leiden", "leiden", "leiden"),
    _all("Label propagation", "lpa", "lpa"),
    _all("K-1 colouring", "k1_coloring", "k1coloring"),
    _all("Conductance", "conductance", "conductance"),
    _v6("Modularity", "modularity"),
    _v6("Modularity optimisation", "modularityopt"),
    _all("HANP", "hanp", "hanp"),
    _v6("SLPA", "slpa"),
    _all("K-means", "k_means", "kmeans"),
    _v6("HDBSCAN", "hdbscan"),
    _v6("Maximum k-cut", "maxkcut"),
    _all("Random walk", "random_walk", "randomwalk"),
    _all("Node2Vec walk", "random_walk_node2vec", None),
    _all("Struc2Vec walk", "random_walk_struc2vec", None),
    _all("Node2Vec", "node2vec", "node2vec"),
    _all("Struc2Vec", "struc2vec", "struc2vec"),
    _all("Fast random projection", "fastRP", "fastrp"),
    _all("LINE", "line", "line"),
    Entry("GraphSAGE", "graph_sage", None, "graphsage"),
    Entry("GraphSAGE training", "graph_sage_train", None, None),
    _v6("HashGNN", "hashgnn"),
)
