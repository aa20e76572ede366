"""What is checked only in a world with time."""
