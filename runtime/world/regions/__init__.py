"""A large world, cut into regions that are played side by side."""
