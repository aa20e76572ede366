"""`fusion serve`: the same actors on the wall clock, with real clients for users."""
