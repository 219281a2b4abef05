"""The constants of infinitely many regimes, as sequences in the index."""
