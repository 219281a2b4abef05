"""The theorems of Bao, Shao and Yuan."""
