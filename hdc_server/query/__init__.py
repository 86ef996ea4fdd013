"""Runs queries: `binder` turns a statement tree into `operators`, which transform a `Relation`."""
