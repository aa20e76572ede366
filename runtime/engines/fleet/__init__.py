"""The operator's side of a fleet: its secrets, its broker, deploying to it, and running on it."""
