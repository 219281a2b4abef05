"""The theorems, one file each, and what holds them against a model. See docs/internals/theorems.md."""
