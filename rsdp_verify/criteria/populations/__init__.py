"""Populations and epidemics: coexistence and extinction, from the rates at which rare species grow."""
