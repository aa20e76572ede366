"""Trade by the UAV in a world with time. The clocks are the same, and what is placed is flights."""
