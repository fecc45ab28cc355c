"""The one exception that users are meant to see."""


class MsevoError(Exception):
    """A problem with the user's input. The message is one sentence, fit to show as it is."""
