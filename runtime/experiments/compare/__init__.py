"""Plays methods on the same seeds, and writes tables and figures of the differences."""
