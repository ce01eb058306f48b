"""The one error that users are meant to see."""


class TwinstockError(Exception):
    """Bad input or settings. The message names the cause and how to mend it."""
