"""Hosts as Ray actors, placed by what each node can hold."""
