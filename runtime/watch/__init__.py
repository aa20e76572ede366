"""Watching a run, live or afterwards: in the terminal, on a page, and as Prometheus metrics."""
