"""Enumerating paths: choosing a search, running its kernels in slices, and making rows.

`between.find_paths` serves queries, `one_to_many` the algorithms for a pair, and `subgraph` the
paths of a finished single-source search. All produce lazy `PathBatch`es for `formatting`.
"""
