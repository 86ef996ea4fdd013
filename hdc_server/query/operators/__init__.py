"""The steps of a query plan. Each takes a `Relation` and gives another."""
