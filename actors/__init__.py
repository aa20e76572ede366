"""The five actors, their messages and their algorithms. Nothing here does I/O or reads a clock."""
