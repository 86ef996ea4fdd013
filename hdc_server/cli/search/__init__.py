"""The work of `hdc sssp`: finding the nodes that it names, searching, printing and drawing."""
