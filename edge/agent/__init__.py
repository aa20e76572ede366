"""The device agent: it dials out to the broker, and hosts whatever actors each run gives it."""
