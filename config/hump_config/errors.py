"""The error that every kind of bad input becomes."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""
