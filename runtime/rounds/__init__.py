"""A run that its caller steps: the script of a round, run control, the record, and settlement."""
