"""Measures an auction: its efficiency against the optimum, and what lying would gain."""
