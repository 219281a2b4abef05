"""One-step factors: the most by which a step multiplies the mean square of a gap."""
