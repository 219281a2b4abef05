"""Conditions on real parameters: their truth at a point, over a box, and over a whole range."""
