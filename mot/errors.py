"""The errors that users see. Each message is one line that says what, where and what to do."""


class MotError(Exception):
    """A failure that is not the input's fault, such as a full disk. The command exits with status 1."""


class InputError(MotError, ValueError):
    """A file, array or option that cannot be used. The command exits with status 2."""
