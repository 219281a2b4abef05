"""What the criteria that work on the scheme itself have in common. docs/theory.md has the proofs."""
