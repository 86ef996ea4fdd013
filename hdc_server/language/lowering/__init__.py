"""Builds the statement tree: each rule of the grammars has a method of the same name."""
