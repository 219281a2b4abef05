"""A quadratic form for each regime, in which gaps or states shrink where their Euclidean norm does not."""
