"""Model files and tables of rates."""
