"""The `fusion` command. Each command has a module, which imports heavy packages only when it runs.

Beside them lie the options that they share, and the views that word their results for the terminal.
"""
