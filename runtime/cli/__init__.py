"""The `fusion` command. Each module is one command and imports heavy packages only when it runs."""
