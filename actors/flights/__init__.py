"""Planning flights in a world with time."""
