"""The operator's side: engines, rounds, the run store and the command line."""
