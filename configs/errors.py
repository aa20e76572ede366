"""The two failures that a user sees as one message."""


class InputError(ValueError):
    """A file, setting or option cannot be used. The command line exits with 2."""


class RunError(RuntimeError):
    """Work began and could not finish, or failed its check. The command line exits with 1."""


class Outage(RunError):
    """The broker or every host has gone. A run that has a folder can go on once they are back."""
