"""Seeded comparisons of methods, and the studies of the paper."""
