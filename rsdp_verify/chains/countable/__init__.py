"""Chains on the regimes i = 1, 2, 3, …"""
