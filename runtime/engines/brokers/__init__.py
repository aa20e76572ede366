"""The run's own broker, and the conductor's link to any broker."""
