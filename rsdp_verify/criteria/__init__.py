"""One file a theorem. Each has a NAME and `decide(constants) -> Criterion`."""
