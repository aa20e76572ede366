"""The run folder, and the SQLite store in it."""
