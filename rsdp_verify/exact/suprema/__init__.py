"""Suprema over all of Rⁿ, with a proved upper end and a witnessed lower end. Start at `search`."""
