"""Frames, their delivery once and in order, and the host that drives actors. It touches no network."""
