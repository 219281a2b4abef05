"""Interval arithmetics: enclosures of an expression over points, boxes and balls."""
