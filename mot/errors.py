"""The errors that users see. Each message is one line that says what, where and what to do."""


class MotError(Exception):
    """A failure that is not the input's fault, such as a full disk. The command exits with status 1."""


class InputError(MotError, ValueError):
    """A file, array or option that cannot be used. The command exits with status 2."""


def cause_of(error: Exception) -> str:
    """One line for a failure that must not stop other work, even if it is a fault of ours."""
    return str(error) if isinstance(error, MotError | OSError) else f"{type(error).__name__}: {error}"
