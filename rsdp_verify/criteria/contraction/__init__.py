"""Criteria under which coupled paths of a scheme meet."""
