"""Real work: tasks that travel to their providers, and run there in worker processes."""
