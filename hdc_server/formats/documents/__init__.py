"""Formats that hold a whole graph, its nodes and its edges, in one file.

networkx reads most of them, but it refuses files that people have (edges of both kinds in one
graph, parallel edges in GML, Pajek's lists) and cannot name the line of a bad value.
"""
