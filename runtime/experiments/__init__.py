"""Seeded comparisons of methods, the studies of the paper, and the plug-ins that take part in them."""
