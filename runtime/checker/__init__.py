"""Recomputes each round from the run store, and confirms its constraints.

It shares no code with the actors, and a test holds that. The equations are written out a second time here.
"""
