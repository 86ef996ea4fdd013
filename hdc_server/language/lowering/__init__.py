"""One method for each rule of the grammars, which builds that rule's part of the statement."""
