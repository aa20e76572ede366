"""The link to a broker, and hosts and devices on it."""
