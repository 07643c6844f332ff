"""The errors that users see as one plain message."""


class InputError(ValueError):
    """Bad flags, files or settings. The message names the cause and the cure; exit status 2."""


class RunError(RuntimeError):
    """A run that could not finish, for a reason that the message gives; exit status 1."""
